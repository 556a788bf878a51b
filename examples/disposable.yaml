# For a preview environment: its volume goes with it, and it can hibernate overnight.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: preview
spec:
  mode: Standalone
  storage:
    size: 2Gi
    whenDeleted: Delete
  hibernated: false
