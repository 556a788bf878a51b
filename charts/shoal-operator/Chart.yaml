apiVersion: v2
name: shoal-operator
description: The operator of Shoal, a Redis-compatible store that fails over, reshards and keeps its data
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
keywords: [redis, operator, database]
