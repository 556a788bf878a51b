{{- $spec := deepCopy .Values.spec }}
{{- if eq (default "Cluster" $spec.mode) "Cluster" }}
{{- $_ := set $spec "shards" (default 3 $spec.shards) }}
{{- end -}}
apiVersion: shoal.dev/v1
kind: RedisCluster
metadata:
  name: {{ default .Release.Name .Values.name | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- $own := dict "app.kubernetes.io/name" .Chart.Name "app.kubernetes.io/instance" .Release.Name }}
    {{- merge (deepCopy .Values.labels) $own | toYaml | nindent 4 }}
  {{- with .Values.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- toYaml $spec | nindent 2 }}
