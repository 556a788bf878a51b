# One primary, two replicas and three Sentinels, for clients that do not speak Cluster.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: sessions
spec:
  mode: Sentinel
  replicasPerShard: 2
