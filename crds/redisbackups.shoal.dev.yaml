# Written by `node operator/api/generate.ts`. Change the schemas, not this file.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: redisbackups.shoal.dev
spec:
  group: shoal.dev
  scope: Namespaced
  names:
    kind: RedisBackup
    listKind: RedisBackupList
    plural: redisbackups
    singular: redisbackup
    categories:
      - shoal
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Cluster
          type: string
          jsonPath: .spec.cluster
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Bytes
          type: integer
          jsonPath: .status.bytes
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Path
          type: string
          jsonPath: .status.path
          priority: 1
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
                cluster:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  description: The RedisCluster to back up, in this namespace.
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
                  description: Where it goes. The cluster's `spec.backup.storage` unless set.
                  x-kubernetes-validations:
                    - rule: has(self.s3) != has(self.volume)
                      message: "storage needs either s3 or volume: set one of them"
              required:
                - cluster
              description: What to back up.
              x-kubernetes-validations:
                - rule: self == oldSelf
                  message: "spec cannot change: create another RedisBackup"
            status:
              description: How it went.
              default: {}
              type: object
              properties:
                observedGeneration:
                  default: -1
                  description: -1 until the operator has seen it.
                  type: integer
                phase:
                  description: "`Pending`, `Running`, `Completed` or `Failed`."
                  type: string
                message:
                  description: What is awaited or went wrong, in plain words.
                  type: string
                failures:
                  description: How many attempts have failed. The third ends it.
                  type: integer
                storage:
                  description: Where it is.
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
                path:
                  description: Its folder in that storage.
                  type: string
                startedAt:
                  description: It holds every write that was acknowledged by then.
                  type: string
                  format: date-time
                finishedAt:
                  description: When it completed, or its latest attempt failed.
                  type: string
                  format: date-time
                shards:
                  description: How many RDB files it has.
                  type: integer
                bytes:
                  description: Their total size.
                  type: integer
                  format: int64
                conditions:
                  description: Follows the kstatus conventions.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: "`Ready`: complete. `Reconciling`: under way. `Stalled`: failed."
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The phase.
                      message:
                        type: string
                        description: The same as `status.message`.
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
          required:
            - spec
          description: One backup of a RedisCluster. Deleting it leaves its files.
