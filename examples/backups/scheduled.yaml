# A backup every night to the volume of claim.yaml, of which the last 14 are kept.
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: cache
spec:
  shards: 3
  backup:
    schedule: "0 3 * * *"
    timeZone: Europe/Paris
    retention: {count: 14}
    storage:
      volume: {claimName: backups}
