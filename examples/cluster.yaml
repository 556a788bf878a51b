# Three shards, each a primary and a replica, with volumes and a generated password.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: cache
spec:
  shards: 3
