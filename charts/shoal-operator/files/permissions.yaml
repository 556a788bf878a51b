# The rules of operator/kube/permissions.ts. A test keeps the two equal.
watchedNamespaces:
  - {apiGroups: [shoal.dev], resources: [redisclusters], verbs: [get, list, watch]}
  - {apiGroups: [shoal.dev], resources: [redisbackups], verbs: [get, list, watch, create, delete]}
  - {apiGroups: [shoal.dev], resources: [redisclusters/status, redisbackups/status], verbs: [patch]}
  - {apiGroups: [apps], resources: [statefulsets], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [networking.k8s.io], resources: [networkpolicies], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [services], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [configmaps, secrets], verbs: [get, list, watch, create, patch]}
  - {apiGroups: [""], resources: [pods], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [persistentvolumeclaims], verbs: [get, list, watch, create, patch, delete]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
clusterWide:
  - {apiGroups: [""], resources: [nodes], verbs: [get]}
ownNamespace:
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get, create, update]}
