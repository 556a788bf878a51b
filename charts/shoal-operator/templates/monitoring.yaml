{{- $name := include "shoal.name" . }}
{{- $own := dict "root" . "namespace" .Release.Namespace }}
{{- with .Values.monitoring.podMonitor }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
{{ include "shoal.metadata" (merge (dict "name" (printf "%s-servers" $name) "labels" .labels) $own) }}
spec:
  namespaceSelector:
    {{- if $.Values.watchNamespaces }}
    matchNames: {{ toJson $.Values.watchNamespaces }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - {key: shoal.dev/cluster, operator: Exists}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ .interval }}
      relabelings:
        - {sourceLabels: [__meta_kubernetes_pod_label_shoal_dev_cluster], targetLabel: rediscluster}
        - {sourceLabels: [__meta_kubernetes_pod_label_shoal_dev_shard], targetLabel: shard}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
{{ include "shoal.metadata" (merge (dict "name" $name "labels" .labels) $own) }}
spec:
  selector:
    matchLabels:
      {{- include "shoal.selector" $ | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      interval: {{ .interval }}
      # Its `namespace` label names the RedisCluster's namespace, not its own.
      honorLabels: true
{{- end }}
{{- end }}
{{- with .Values.monitoring.alerts }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "shoal.metadata" (merge (dict "name" $name "labels" .labels) $own) }}
spec:
  {{- $.Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- end }}
{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
{{ include "shoal.metadata" (merge (dict "name" (printf "%s-dashboard" $name) "labels" .labels) $own) }}
data:
  shoal.json: |
    {{- $.Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
{{- end }}
