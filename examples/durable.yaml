# Loses no acknowledged write, even to a crash or a partition. A spare stands in for a lost replica.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: orders
spec:
  shards: 3
  replicasPerShard: 2
  spareReplicas: 1
  durability: Replicated
  storage:
    size: 10Gi
  resources:
    requests: {cpu: 100m, memory: 1Gi}
    limits: {memory: 1Gi}
