# Without Kubernetes: a primary, a replica, and three nodes for a cluster. See docs/installation.md.
x-shoal: &shoal
  image: localhost/shoal:dev
  network_mode: host

services:
  primary:
    <<: *shoal
    command: redis-server --bind 127.0.0.1 --port 7001
  replica:
    <<: *shoal
    command: redis-server --bind 127.0.0.1 --port 7002 --slaveof localhost 7001
  node-1:
    <<: *shoal
    command: redis-server --bind 127.0.0.1 --port 7101 --cluster-enabled yes --cluster-config-file node.conf
  node-2:
    <<: *shoal
    command: redis-server --bind 127.0.0.1 --port 7102 --cluster-enabled yes --cluster-config-file node.conf
  node-3:
    <<: *shoal
    command: redis-server --bind 127.0.0.1 --port 7103 --cluster-enabled yes --cluster-config-file node.conf
