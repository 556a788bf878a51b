{{- $name := include "shoal.globalName" . }}
{{- $rules := .Files.Get "files/permissions.yaml" | fromYaml }}
{{- $everywhere := $rules.clusterWide }}
{{- if not .Values.watchNamespaces }}
{{- $everywhere = concat $rules.watchedNamespaces $everywhere }}
{{- end -}}
apiVersion: v1
kind: ServiceAccount
{{ include "shoal.ownMetadata" . }}
{{- include "shoal.grant" (dict "root" . "name" (printf "%s-lease" (include "shoal.name" .)) "namespace" .Release.Namespace "rules" $rules.ownNamespace) }}
{{- include "shoal.grant" (dict "root" . "name" $name "rules" $everywhere) }}
{{- range .Values.watchNamespaces }}
{{- include "shoal.grant" (dict "root" $ "name" $name "namespace" . "rules" $rules.watchedNamespaces) }}
{{- end }}
