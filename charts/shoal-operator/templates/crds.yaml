{{- /* Helm never upgrades a chart's crds folder, so these are templates. */}}
{{- if .Values.crds.install }}
{{- $keep := dict "helm.sh/resource-policy" "keep" "argocd.argoproj.io/sync-options" "Prune=false,Delete=false" }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
---
{{ merge ($.Files.Get $path | fromYaml) (dict "metadata" (dict "annotations" $keep)) | toYaml }}
{{- else }}
{{- fail "files/crds is empty. It links to the repository's crds folder: use a full checkout, or `helm package`." }}
{{- end }}
{{- end }}
