# Written by `node operator/api/generate.ts`. Change the schemas, not this file.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: redisclusters.shoal.dev
spec:
  group: shoal.dev
  scope: Namespaced
  names:
    kind: RedisCluster
    listKind: RedisClusterList
    plural: redisclusters
    singular: rediscluster
    categories:
      - shoal
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.shards
          statusReplicasPath: .status.shards
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Mode
          type: string
          jsonPath: .spec.mode
        - name: Shards
          type: integer
          jsonPath: .status.shards
        - name: Ready
          type: string
          jsonPath: .status.readyPods
        - name: State
          type: string
          jsonPath: .status.state
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              properties:
                mode:
                  default: Cluster
                  description: Cluster shards the data. Sentinel runs one primary with replicas and Sentinels.
                    Standalone runs one server. Cannot change.
                  type: string
                  enum:
                    - Cluster
                    - Sentinel
                    - Standalone
                shards:
                  description: "How many primaries share the slots: at least 1, and 3 to fail over by vote. Required
                    in Cluster mode, and refused in the others. `kubectl scale` sets it."
                  type: integer
                  minimum: 0
                  maximum: 500
                replicasPerShard:
                  description: How many replicas each primary has. 1 unless set; a Standalone has none.
                  type: integer
                  minimum: 0
                  maximum: 15
                spareReplicas:
                  description: Extra replicas, which drift to any primary that has none. Cluster mode only.
                  type: integer
                  minimum: 0
                  maximum: 100
                sentinel:
                  description: The Sentinels. Sentinel mode only.
                  type: object
                  properties:
                    replicas:
                      description: How many Sentinels run. 3 unless set.
                      type: integer
                      minimum: 1
                      maximum: 15
                    quorum:
                      description: How many Sentinels must agree that the primary failed. A majority unless set.
                      type: integer
                      minimum: 1
                      maximum: 15
                    masterName:
                      description: The name that clients ask the Sentinels for. `mymaster` unless set. Cannot change.
                      type: string
                      maxLength: 64
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9._]*$
                failureTimeoutMs:
                  default: 5000
                  description: The silence, in milliseconds, after which a node counts as failed.
                  type: integer
                  minimum: 500
                  maximum: 600000
                durability:
                  default: Async
                  description: Async acknowledges a write at once. Replicated waits until every in-sync replica has
                    it, and needs two replicas a shard, and three shards in Cluster mode.
                  type: string
                  enum:
                    - Async
                    - Replicated
                storage:
                  description: Where the data is kept. Volumes outlive the resource.
                  default: {}
                  type: object
                  properties:
                    size:
                      description: The size of each pod's volume. 1Gi unless set.
                      x-kubernetes-int-or-string: true
                      pattern: ^([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                      maxLength: 32
                    storageClassName:
                      description: The class of the volumes. The Kubernetes cluster's default unless set.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    ephemeral:
                      description: Keeps data in memory alone, with no volumes. A shard that loses every pod is empty.
                      type: boolean
                config:
                  description: Server settings by their redis.conf names, as strings, numbers or booleans.
                  type: object
                  additionalProperties:
                    x-kubernetes-preserve-unknown-fields: true
                image:
                  description: The servers' image. Unless set, a cluster keeps the one that it runs, which at first is
                    the operator's.
                  type: string
                  minLength: 1
                  maxLength: 512
                  pattern: ^\S+$
                resources:
                  description: CPU and memory for each server that holds data.
                  type: object
                  properties:
                    requests:
                      description: What each server is sure to get.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                        pattern: ^([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                        maxLength: 32
                    limits:
                      description: The most that each server may use. `maxmemory` follows the memory limit.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                        pattern: ^([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                        maxLength: 32
                podTemplate:
                  description: Changes to every pod, Sentinels included.
                  type: object
                  properties:
                    metadata:
                      description: Added to the operator's own labels and annotations.
                      type: object
                      properties:
                        labels:
                          description: Labels for every pod.
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          description: Annotations for every pod.
                          type: object
                          additionalProperties:
                            type: string
                    spec:
                      description: Any part of a pod's spec. Maps are merged, and so are lists whose items have names,
                        such as containers. Other lists replace the operator's, and null removes a
                        field. The server's container is named `server`.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                auth:
                  description: How clients prove who they are.
                  type: object
                  properties:
                    passwordSecret:
                      description: Where the `default` user's password is. Unless set, it is in the Secret `NAME-auth`,
                        which the operator generates if it is absent.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          description: The Secret's name. The operator waits for it to exist.
                        key:
                          default: password
                          description: The password's key in it.
                          type: string
                          minLength: 1
                          maxLength: 253
                      required:
                        - name
                paused:
                  description: Stops the operator from changing anything but the status and the pods' labels.
                  type: boolean
              description: The store that you want.
              x-kubernetes-validations:
                - rule: self.mode != 'Cluster' || (has(self.shards) && self.shards >= 1)
                  message: "spec.shards must be at least 1 in Cluster mode: set it, for example to 3"
                  fieldPath: .shards
                - rule: self.mode == 'Cluster' || !has(self.shards)
                  message: "spec.shards is for Cluster mode only: remove it, or set spec.mode to Cluster"
                  fieldPath: .shards
                - rule: self.mode == 'Cluster' || !has(self.spareReplicas)
                  message: "spec.spareReplicas is for Cluster mode only: remove it, or set spec.mode to Cluster"
                  fieldPath: .spareReplicas
                - rule: self.mode == 'Sentinel' || !has(self.sentinel)
                  message: "spec.sentinel is for Sentinel mode only: remove it, or set spec.mode to Sentinel"
                  fieldPath: .sentinel
                - rule: self.mode != 'Standalone' || !has(self.replicasPerShard) || self.replicasPerShard == 0
                  message: "a Standalone has no replicas: remove spec.replicasPerShard, or use Sentinel mode"
                  fieldPath: .replicasPerShard
                - rule: "(has(self.sentinel) && has(self.sentinel.quorum) ? self.sentinel.quorum : 1) <=
                    (has(self.sentinel) && has(self.sentinel.replicas) ? self.sentinel.replicas :
                    3)"
                  message: "spec.sentinel.quorum is above the number of Sentinels, so no failover could start: lower
                    it, or raise spec.sentinel.replicas"
                  fieldPath: .sentinel.quorum
                - rule: "self.durability != 'Replicated' || (self.mode != 'Standalone' && (has(self.replicasPerShard)
                    ? self.replicasPerShard : 1) >= 2)"
                  message: "Replicated durability needs two replicas a shard, so that replacing one never stops
                    writes: set spec.replicasPerShard to 2 or more, in Cluster or Sentinel mode"
                  fieldPath: .durability
                - rule: self.durability != 'Replicated' || !has(self.shards) || self.shards >= 3
                  message: "Replicated durability needs a majority to vote: set spec.shards to 3 or more"
                  fieldPath: .durability
                - rule: "!(has(self.storage) && has(self.storage.ephemeral) ? self.storage.ephemeral : false) ||
                    !(has(self.storage.size) || has(self.storage.storageClassName))"
                  message: "ephemeral storage has no volumes: remove spec.storage.size and storageClassName"
                  fieldPath: .storage
                - rule: "quantity(has(self.storage.size) ? string(self.storage.size) :
                    '1Gi').isGreaterThan(quantity('0'))"
                  message: "spec.storage.size must be above zero: set it, for example to 1Gi"
                  fieldPath: .storage.size
                - rule: "quantity(has(self.storage.size) ? string(self.storage.size) :
                    '1Gi').compareTo(quantity(has(oldSelf.storage.size) ?
                    string(oldSelf.storage.size) : '1Gi')) == 0"
                  message: "spec.storage.size cannot change: create another RedisCluster and move the data to it"
                  fieldPath: .storage.size
                - rule: "(has(self.mode) ? self.mode : 'Cluster') == (has(oldSelf.mode) ? oldSelf.mode : 'Cluster')"
                  message: "spec.mode cannot change: create another RedisCluster and move the data to it"
                  fieldPath: .mode
                - rule: "(has(self.storage) && has(self.storage.ephemeral) ? self.storage.ephemeral : false) ==
                    (has(oldSelf.storage) && has(oldSelf.storage.ephemeral) ?
                    oldSelf.storage.ephemeral : false)"
                  message: "spec.storage.ephemeral cannot change: create another RedisCluster and move the data to it"
                  fieldPath: .storage.ephemeral
                - rule: "(has(self.storage) && has(self.storage.storageClassName) ? self.storage.storageClassName :
                    '') == (has(oldSelf.storage) && has(oldSelf.storage.storageClassName) ?
                    oldSelf.storage.storageClassName : '')"
                  message: "spec.storage.storageClassName cannot change: create another RedisCluster and move the data
                    to it"
                  fieldPath: .storage.storageClassName
                - rule: "(has(self.sentinel) && has(self.sentinel.masterName) ? self.sentinel.masterName : 'mymaster')
                    == (has(oldSelf.sentinel) && has(oldSelf.sentinel.masterName) ?
                    oldSelf.sentinel.masterName : 'mymaster')"
                  message: "spec.sentinel.masterName cannot change: clients find the primary by it, so keep it"
                  fieldPath: .sentinel.masterName
            status:
              description: What the operator last observed.
              default: {}
              type: object
              properties:
                observedGeneration:
                  default: -1
                  description: The generation of the spec that the status is about. -1 until the first pass.
                  type: integer
                state:
                  description: "`Creating`, `Ready`, `Scaling`, `Updating`, `Degraded`, `Unavailable`, `Stalled` or
                    `Paused`."
                  type: string
                message:
                  description: What is wrong or awaited, in plain words.
                  type: string
                shards:
                  description: How many shards hold data.
                  type: integer
                readyPods:
                  description: Ready pods out of those wanted, such as `5/6`.
                  type: string
                selector:
                  description: The label selector of the cluster's pods.
                  type: string
                image:
                  description: The last image that all pods ran. It applies while `spec.image` is unset.
                  type: string
                formedAt:
                  description: When the cluster first served.
                  type: string
                  format: date-time
                lastSwitchover:
                  description: The last value of the annotation `shoal.dev/switchover` that was dealt with.
                  type: string
                conditions:
                  description: Follows the kstatus conventions.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: "`Available`: every slot is served. `Ready`: the spec is fully reached. `Reconciling`:
                          work is under way. `Stalled`: it needs a person."
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: One word for the cause, to look up in the troubleshooting guide.
                      message:
                        type: string
                        description: The cause, in plain words.
                      observedGeneration:
                        type: integer
                        description: The generation of the spec that this is about.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                progress:
                  description: How far a long change has come.
                  type: object
                  properties:
                    operation:
                      type: string
                      description: "`Resharding` counts slots, and `Rolling` counts pods."
                    done:
                      type: integer
                      description: How many have been moved or replaced.
                    remaining:
                      type: integer
                      description: How many are left.
                  required:
                    - operation
                    - done
                    - remaining
                warnings:
                  description: Risks that come with this spec or placement.
                  type: array
                  items:
                    type: string
                refusedSettings:
                  description: The entries of `spec.config` that were not applied.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: The key in `spec.config`.
                      reason:
                        type: string
                        description: What is wrong with it.
                    required:
                      - name
                      - reason
                topology:
                  description: The shards, as the servers report them.
                  type: array
                  items:
                    type: object
                    properties:
                      index:
                        type: integer
                        description: The shard's number, as in the label `shoal.dev/shard`.
                      slots:
                        description: Its slots, such as `0-5460,6000`. Cluster mode only.
                        type: string
                      slotCount:
                        description: How many slots that is.
                        type: integer
                      primary:
                        description: The pod that leads it.
                        type: string
                      pods:
                        type: array
                        items:
                          type: object
                          properties:
                            name:
                              type: string
                              description: The pod's name.
                            role:
                              description: "`primary`, `replica` or `sentinel`, once it has a role."
                              type: string
                            ready:
                              type: boolean
                              description: Whether it answers, and serves or is synced.
                            spare:
                              description: Set for a spare replica.
                              type: boolean
                            node:
                              description: The Kubernetes node that it runs on.
                              type: string
                            zone:
                              description: That node's zone.
                              type: string
                            problem:
                              description: Why it is not ready.
                              type: string
                          required:
                            - name
                            - ready
                        description: Its own pods, and the spares that are with it.
                    required:
                      - index
                      - pods
                sentinels:
                  description: The Sentinels.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: The pod's name.
                      role:
                        description: "`primary`, `replica` or `sentinel`, once it has a role."
                        type: string
                      ready:
                        type: boolean
                        description: Whether it answers, and serves or is synced.
                      spare:
                        description: Set for a spare replica.
                        type: boolean
                      node:
                        description: The Kubernetes node that it runs on.
                        type: string
                      zone:
                        description: That node's zone.
                        type: string
                      problem:
                        description: Why it is not ready.
                        type: string
                    required:
                      - name
                      - ready
          required:
            - spec
          description: A Redis-compatible store that fails over, reshards and keeps its data.
          x-kubernetes-validations:
            - rule: self.metadata.name.size() <= 42
              message: "metadata.name is too long for its pods: shorten it to 42 characters"
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')
              message: "metadata.name also names a Service: start it with a letter, and use only lower-case
                letters, digits and dashes"
