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
                  description: Where the data is kept.
                  default: {}
                  type: object
                  properties:
                    size:
                      description: The size of each pod's volume. 1Gi unless set. It can grow.
                      x-kubernetes-int-or-string: true
                      pattern: ^([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]+)?$
                      maxLength: 32
                    storageClassName:
                      description: The class of the volumes. The Kubernetes cluster's default unless set.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    whenDeleted:
                      description: What becomes of the volumes when the resource is deleted. Retain unless set.
                      type: string
                      enum:
                        - Retain
                        - Delete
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
                    users:
                      description: More users, each with a password and rights of its own.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 64
                            pattern: ^[A-Za-z0-9][-A-Za-z0-9._@]*$
                            description: The name that the user signs in with.
                            x-kubernetes-validations:
                              - rule: self != 'default' && !self.startsWith('shoal-')
                                message: "the user default, and names that start with shoal-, are taken: choose another"
                          passwordSecret:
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
                            description: Where the user's password is.
                          rules:
                            type: string
                            minLength: 1
                            maxLength: 2048
                            description: What the user may do, as ACL SETUSER takes it, such as `~cart:* +@read`.
                            x-kubernetes-validations:
                              - rule: "!self.matches('(?i)(^|\\\\s)([<>#!]|(nopass|resetpass|reset)(\\\\s|$))')"
                                message: "a user's rules cannot set or clear passwords: use its passwordSecret"
                        required:
                          - name
                          - passwordSecret
                          - rules
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                    overlapSeconds:
                      description: How long a replaced password goes on working once every pod has the new one. 600 unless
                        set.
                      type: integer
                      minimum: 0
                      maximum: 31536000
                tls:
                  type: object
                  properties:
                    secretName:
                      description: A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. Unless set,
                        the operator makes a CA and a certificate, and renews both.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    extraDnsNames:
                      description: More names for the certificate that the operator makes.
                      maxItems: 32
                      type: array
                      items:
                        type: string
                        maxLength: 253
                        pattern: ^(\*\.)?[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    requireClientCertificates:
                      description: Clients must also show a certificate from the CA. A change replaces the pods.
                      type: boolean
                    overlapSeconds:
                      description: When the CA changes, how long both are trusted before the certificate is replaced, and
                        again after. 600 unless set.
                      type: integer
                      minimum: 0
                      maximum: 31536000
                  description: Turns TLS on for clients, replication, the bus and Sentinel. `{}` is enough. It can be
                    added or removed later only while the cluster is hibernated.
                  x-kubernetes-validations:
                    - rule: "!has(self.secretName) || !has(self.extraDnsNames)"
                      message: "spec.tls.extraDnsNames cannot add to a supplied certificate: remove it"
                    - rule: has(self.secretName) || !has(self.requireClientCertificates) ||
                        !self.requireClientCertificates
                      message: "the operator's CA issues no client certificates: set spec.tls.secretName"
                networkPolicy:
                  description: Limits who can reach the pods. `{}` admits the namespace's own pods.
                  type: object
                  properties:
                    clients:
                      description: Who may connect, as the `from` of a NetworkPolicy. Every pod in the namespace unless
                        set.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    metrics:
                      description: Who may read the metrics, in the same form. Anyone unless set.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                backup:
                  description: Where backups go, and when they are taken.
                  type: object
                  properties:
                    storage:
                      type: object
                      properties:
                        s3:
                          description: S3-compatible object storage.
                          type: object
                          properties:
                            bucket:
                              type: string
                              minLength: 1
                              maxLength: 255
                              description: The bucket, which must exist.
                            endpoint:
                              description: The URL of an S3-compatible service. Amazon S3 unless set.
                              type: string
                              maxLength: 512
                              pattern: ^https?:\/\/[^\s@]+$
                            region:
                              description: The region. `us-east-1` unless set.
                              type: string
                              minLength: 1
                              maxLength: 64
                            credentialsSecret:
                              description: A Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            serviceAccountName:
                              description: The job's ServiceAccount, for workload identity in place of a Secret.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            caSecret:
                              description: A Secret whose `ca.crt` signed the endpoint.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          required:
                            - bucket
                        volume:
                          description: A volume.
                          type: object
                          properties:
                            claimName:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: A PersistentVolumeClaim in this namespace.
                          required:
                            - claimName
                        prefix:
                          description: A folder in the bucket or volume. Paths start there.
                          type: string
                          maxLength: 512
                          pattern: ^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$
                      description: Where backups go, each to `NAMESPACE/NAME/TIME-BACKUP`.
                      x-kubernetes-validations:
                        - rule: has(self.s3) != has(self.volume)
                          message: "storage needs either s3 or volume: set one of them"
                    schedule:
                      description: Five cron fields, such as `0 3 * * *`. Without it, backups are only on request.
                      type: string
                      minLength: 1
                      maxLength: 256
                    timeZone:
                      description: The schedule's zone, such as `Europe/Paris`. UTC unless set.
                      type: string
                      maxLength: 64
                    retention:
                      description: "Which scheduled backups to keep: the last 7 unless set. The newest always stays."
                      type: object
                      properties:
                        count:
                          description: How many to keep at most.
                          type: integer
                          minimum: 1
                          maximum: 1000
                        days:
                          description: For how many days to keep each.
                          type: integer
                          minimum: 1
                          maximum: 36500
                    timeoutSeconds:
                      description: How long one attempt may take. 6 hours unless set.
                      type: integer
                      minimum: 10
                      maximum: 604800
                  required:
                    - storage
                bootstrap:
                  type: object
                  properties:
                    backup:
                      type: object
                      properties:
                        name:
                          description: A RedisBackup in this namespace. It is waited for.
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        storage:
                          type: object
                          properties:
                            s3:
                              description: S3-compatible object storage.
                              type: object
                              properties:
                                bucket:
                                  type: string
                                  minLength: 1
                                  maxLength: 255
                                  description: The bucket, which must exist.
                                endpoint:
                                  description: The URL of an S3-compatible service. Amazon S3 unless set.
                                  type: string
                                  maxLength: 512
                                  pattern: ^https?:\/\/[^\s@]+$
                                region:
                                  description: The region. `us-east-1` unless set.
                                  type: string
                                  minLength: 1
                                  maxLength: 64
                                credentialsSecret:
                                  description: A Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                serviceAccountName:
                                  description: The job's ServiceAccount, for workload identity in place of a Secret.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                caSecret:
                                  description: A Secret whose `ca.crt` signed the endpoint.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              required:
                                - bucket
                            volume:
                              description: A volume.
                              type: object
                              properties:
                                claimName:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  description: A PersistentVolumeClaim in this namespace.
                              required:
                                - claimName
                            prefix:
                              description: A folder in the bucket or volume. Paths start there.
                              type: string
                              maxLength: 512
                              pattern: ^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$
                          description: Where the backup is, when no RedisBackup is left.
                          x-kubernetes-validations:
                            - rule: has(self.s3) != has(self.volume)
                              message: "storage needs either s3 or volume: set one of them"
                        path:
                          description: Its folder in that storage, or `NAMESPACE/NAME` for that cluster's newest.
                          type: string
                          maxLength: 512
                          pattern: ^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$
                      description: Restores a backup, whatever its mode and number of shards.
                      x-kubernetes-validations:
                        - rule: has(self.name) != has(self.storage) && has(self.storage) == has(self.path)
                          message: spec.bootstrap.backup needs either name, or both storage and path
                    rdb:
                      description: Loads RDB files, such as those of Redis.
                      type: object
                      properties:
                        storage:
                          type: object
                          properties:
                            s3:
                              description: S3-compatible object storage.
                              type: object
                              properties:
                                bucket:
                                  type: string
                                  minLength: 1
                                  maxLength: 255
                                  description: The bucket, which must exist.
                                endpoint:
                                  description: The URL of an S3-compatible service. Amazon S3 unless set.
                                  type: string
                                  maxLength: 512
                                  pattern: ^https?:\/\/[^\s@]+$
                                region:
                                  description: The region. `us-east-1` unless set.
                                  type: string
                                  minLength: 1
                                  maxLength: 64
                                credentialsSecret:
                                  description: A Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                serviceAccountName:
                                  description: The job's ServiceAccount, for workload identity in place of a Secret.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                caSecret:
                                  description: A Secret whose `ca.crt` signed the endpoint.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              required:
                                - bucket
                            volume:
                              description: A volume.
                              type: object
                              properties:
                                claimName:
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  description: A PersistentVolumeClaim in this namespace.
                              required:
                                - claimName
                            prefix:
                              description: A folder in the bucket or volume. Paths start there.
                              type: string
                              maxLength: 512
                              pattern: ^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$
                          description: Where the files are.
                          x-kubernetes-validations:
                            - rule: has(self.s3) != has(self.volume)
                              message: "storage needs either s3 or volume: set one of them"
                        files:
                          minItems: 1
                          maxItems: 500
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(\.*[^./][^/]*\/)*\.*[^./][^/]*\/?$
                          description: "Their paths: one file, or one for each shard of a Redis Cluster."
                      required:
                        - storage
                        - files
                    redis:
                      description: Follows a running Redis by replication.
                      type: object
                      properties:
                        host:
                          type: string
                          maxLength: 253
                          pattern: ^[-\w.:]+$
                          description: The primary, or any node of a Redis Cluster.
                        port:
                          default: 6379
                          description: Its port.
                          type: integer
                          minimum: 1
                          maximum: 65535
                        username:
                          description: The user. `default` unless set.
                          type: string
                          minLength: 1
                          maxLength: 256
                        passwordSecret:
                          description: Where that user's password is.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              description: The Secret's name.
                            key:
                              default: password
                              description: The password's key in it.
                              type: string
                              minLength: 1
                              maxLength: 253
                          required:
                            - name
                        tls:
                          description: Connects with TLS. `{}` trusts the public authorities.
                          type: object
                          properties:
                            secretName:
                              description: A Secret with `ca.crt`, and `tls.crt` and `tls.key` if the source asks for them.
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        cutOver:
                          description: Catches up with the source one last time, leaves it, and lets clients in.
                          type: boolean
                      required:
                        - host
                  description: Fills a new cluster, once. Clients get `LOADING` until that is complete.
                  x-kubernetes-validations:
                    - rule: "[has(self.backup), has(self.rdb), has(self.redis)].filter(it, it).size() == 1"
                      message: spec.bootstrap needs exactly one of backup, rdb and redis
                hibernated:
                  description: Stops every pod, and keeps the volumes.
                  type: boolean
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
                - rule: "!(has(self.storage) && has(self.storage.ephemeral) ? self.storage.ephemeral : false) ||
                    !(has(self.hibernated) ? self.hibernated : false)"
                  message: "ephemeral storage would lose its data when the pods stop: remove spec.hibernated"
                  fieldPath: .hibernated
                - rule: has(oldSelf.bootstrap) || !has(self.bootstrap)
                  message: "spec.bootstrap fills only a new cluster: create another RedisCluster with it"
                  fieldPath: .bootstrap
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
                  description: "`Creating`, `Importing`, `Ready`, `Scaling`, `Updating`, `Degraded`, `Unavailable`,
                    `Stalled`, `Paused`, `Hibernating`, `Hibernated` or `Waking`."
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
                      description: "`Resharding` counts slots, `Rolling` pods, and `Restoring` bytes."
                    done:
                      type: integer
                      description: How many have been moved, replaced or loaded.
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
                passwordOverlaps:
                  description: The replaced passwords that still work.
                  type: array
                  items:
                    type: object
                    properties:
                      user:
                        type: string
                        description: Whose password was replaced.
                      until:
                        description: When the old one ends. Unset until every pod has the new one.
                        type: string
                        format: date-time
                    required:
                      - user
                certificateExpiresAt:
                  description: When the pods' certificate ends.
                  type: string
                  format: date-time
                stuckVolumeSize:
                  description: "Set while the volumes cannot grow: the size to which the spec may go back."
                  type: string
                  maxLength: 32
                backup:
                  description: How backups are going.
                  type: object
                  properties:
                    nextAt:
                      description: When the schedule is next due.
                      type: string
                      format: date-time
                    lastGood:
                      description: The RedisBackup that completed last.
                      type: string
                    lastGoodAt:
                      description: When that one started.
                      type: string
                      format: date-time
                    failure:
                      description: Why the latest backup failed, until one completes.
                      type: string
                bootstrap:
                  description: How far `spec.bootstrap` has come.
                  type: object
                  properties:
                    phase:
                      type: string
                      description: "`Pending`, `Loading`, `Following` or `Completed`; or `Skipped`, if there was data
                        already."
                    source:
                      description: A digest of the source that is being read.
                      type: string
                    lagBytes:
                      description: "While following: how much of the source's stream has yet to be applied."
                      type: integer
                      format: int64
                    failures:
                      description: How many attempts on this source have failed.
                      type: integer
                    failure:
                      description: Why the last one did.
                      type: string
                    completedAt:
                      description: When clients were let in.
                      type: string
                      format: date-time
                  required:
                    - phase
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
            - rule: "!quantity(has(self.spec.storage.size) ? string(self.spec.storage.size) :
                '1Gi').isLessThan(quantity(has(oldSelf.spec.storage.size) ?
                string(oldSelf.spec.storage.size) : '1Gi')) || (has(oldSelf.status.stuckVolumeSize)
                && !quantity(has(self.spec.storage.size) ? string(self.spec.storage.size) :
                '1Gi').isLessThan(quantity(oldSelf.status.stuckVolumeSize)))"
              message: "spec.storage.size cannot shrink: create another RedisCluster and move the data to it"
              fieldPath: .spec.storage.size
            - rule: "has(self.spec.tls) == has(oldSelf.spec.tls) || ((has(oldSelf.spec) &&
                has(oldSelf.spec.hibernated) ? oldSelf.spec.hibernated : false) &&
                (has(oldSelf.status) && has(oldSelf.status.state) ? oldSelf.status.state : '') ==
                'Hibernated')"
              message: "spec.tls cannot be added or removed while pods run: set spec.hibernated, and wait for the
                state Hibernated"
              fieldPath: .spec.tls
            - rule: self.metadata.name.size() <= 42
              message: "metadata.name is too long for its pods: shorten it to 42 characters"
            - rule: self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')
              message: "metadata.name also names a Service: start it with a letter, and use only lower-case
                letters, digits and dashes"
