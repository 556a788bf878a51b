# The operator's image, which is also the default for new clusters. `make image` packs this one.
image:
  repository: localhost/shoal
  tag: dev
  pullPolicy: IfNotPresent

# For the operator and the servers, so each namespace that runs them needs these Secrets.
imagePullSecrets: []

# The namespaces whose RedisClusters it manages, which must exist. Empty means all.
watchNamespaces: []

# One leads at a time. A second takes over sooner when a node is lost.
replicas: 1

logLevel: info

crds:
  # Upgraded with the release, and kept when it is uninstalled. Only one release may own them.
  install: true

resources:
  requests: {cpu: 50m, memory: 128Mi}
  limits: {cpu: "2", memory: 512Mi}

podLabels: {}
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
# Replaces the default, which keeps the replicas on different nodes where it can.
affinity: {}

monitoring:
  # These two need the Prometheus operator's CRDs. `labels` are what your Prometheus selects by.
  podMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: "1"}
