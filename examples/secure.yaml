# TLS from the operator's own CA, a user who can touch only carts, and a NetworkPolicy.
apiVersion: v1
kind: Secret
metadata:
  name: shop-password
stringData:
  password: replace-this-password
---
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: carts
spec:
  mode: Sentinel
  tls: {}
  auth:
    users:
      - name: shop
        passwordSecret: {name: shop-password}
        rules: ~cart:* +@all -@dangerous +info
  networkPolicy: {}
