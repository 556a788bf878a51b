# The RedisCluster's name. The release's, unless set.
name: ""

# For the RedisCluster alone. Pods take theirs from spec.podTemplate.
labels: {}
annotations: {}

# The RedisCluster's spec, as `kubectl explain rediscluster.spec` describes it.
# In Cluster mode, which is the default, `shards` is 3 unless set.
spec: {}
