# A copy of `cache`, after `kubectl shoal backup cache --name before-upgrade`.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: copy
spec:
  mode: Standalone
  bootstrap:
    backup: {name: before-upgrade}
