# Written by `make generate`. Change charts/shoal-operator, not this file.
apiVersion: v1
kind: Namespace
metadata:
  name: shoal-system
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "shoal-operator"
  namespace: "shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: "shoal-operator.shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups:
    - shoal.dev
    resources:
    - redisclusters
    verbs:
    - get
    - list
    - watch
  - apiGroups:
    - shoal.dev
    resources:
    - redisbackups
    verbs:
    - get
    - list
    - watch
    - create
    - delete
  - apiGroups:
    - shoal.dev
    resources:
    - redisclusters/status
    - redisbackups/status
    verbs:
    - patch
  - apiGroups:
    - apps
    resources:
    - statefulsets
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - policy
    resources:
    - poddisruptionbudgets
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - networking.k8s.io
    resources:
    - networkpolicies
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - ""
    resources:
    - services
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - ""
    resources:
    - configmaps
    - secrets
    verbs:
    - get
    - list
    - watch
    - create
    - patch
  - apiGroups:
    - ""
    resources:
    - pods
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - ""
    resources:
    - persistentvolumeclaims
    verbs:
    - get
    - list
    - watch
    - create
    - patch
    - delete
  - apiGroups:
    - ""
    resources:
    - events
    verbs:
    - create
  - apiGroups:
    - ""
    resources:
    - nodes
    verbs:
    - get
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: "shoal-operator.shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: "shoal-operator.shoal-system"
subjects:
  - kind: ServiceAccount
    name: shoal-operator
    namespace: "shoal-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "shoal-operator-lease"
  namespace: "shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups:
    - coordination.k8s.io
    resources:
    - leases
    verbs:
    - get
    - create
    - update
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "shoal-operator-lease"
  namespace: "shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: "shoal-operator-lease"
subjects:
  - kind: ServiceAccount
    name: shoal-operator
    namespace: "shoal-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: "shoal-edit"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [shoal.dev]
    resources:
      - redisclusters/scale
      - redisbackups
      - redisclusters
    verbs: ["create","update","patch","delete","deletecollection"]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: "shoal-view"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [shoal.dev]
    resources:
      - redisclusters/scale
      - redisbackups
      - redisclusters
    verbs: ["get","list","watch"]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "shoal-operator"
  namespace: "shoal-system"
  labels:
    app.kubernetes.io/name: shoal-operator
    app.kubernetes.io/instance: "shoal"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: shoal-operator
      app.kubernetes.io/instance: "shoal"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: shoal
        app.kubernetes.io/name: shoal-operator
        app.kubernetes.io/version: 0.1.0
    spec:
      serviceAccountName: shoal-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: operator
          image: "localhost/shoal:dev"
          imagePullPolicy: IfNotPresent
          command: [shoal-operator]
          args:
            - --image=$(SERVER_IMAGE)
            - --image-pull-policy=IfNotPresent
            - --lease-name=shoal-operator
            - --log-level=info
          env:
            - name: SERVER_IMAGE
              value: "localhost/shoal:dev"
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
          ports:
            - {name: metrics, containerPort: 8080}
          startupProbe:
            httpGet: {path: /livez, port: metrics}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /livez, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 3
            timeoutSeconds: 3
          resources:
            limits:
              cpu: "2"
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: shoal-operator
                    app.kubernetes.io/instance: "shoal"
