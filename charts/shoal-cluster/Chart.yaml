apiVersion: v2
name: shoal-cluster
description: One RedisCluster, for the Shoal operator to run
type: application
version: 0.1.0
keywords: [redis, database]
