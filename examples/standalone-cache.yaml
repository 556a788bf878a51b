# One server with no volume, which evicts the least recently used keys when it is full.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: pages
spec:
  mode: Standalone
  storage:
    ephemeral: true
  resources:
    limits: {memory: 256Mi} # maxmemory follows this
  config:
    maxmemory-policy: allkeys-lru
