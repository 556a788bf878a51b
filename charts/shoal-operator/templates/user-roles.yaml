{{- /* Whoever may view or edit a namespace may do the same to its Shoal resources. */}}
{{- if .Values.crds.install }}
{{- range $role, $verbs := dict "view" (list "get" "list" "watch") "edit" (list "create" "update" "patch" "delete" "deletecollection") }}
{{- $labels := dict (printf "rbac.authorization.k8s.io/aggregate-to-%s" $role) "true" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
{{ include "shoal.metadata" (dict "root" $ "name" (printf "shoal-%s" $role) "labels" $labels) }}
rules:
  - apiGroups: [shoal.dev]
    resources:
      - redisclusters/scale
      {{- range $path, $_ := $.Files.Glob "files/crds/*.yaml" }}
      - {{ ($.Files.Get $path | fromYaml).spec.names.plural }}
      {{- end }}
    verbs: {{ toJson $verbs }}
{{- end }}
{{- end }}
