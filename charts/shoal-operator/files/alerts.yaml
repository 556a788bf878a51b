groups:
  - name: shoal
    rules:
      - alert: ShoalClusterUnavailable
        expr: |
          max by (namespace, rediscluster) (shoal_operator_cluster_condition{condition="Available"}) == 0
          unless on (namespace, rediscluster) shoal_operator_cluster_importing == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.rediscluster }} does not serve all of its keys."
      - alert: ShoalClusterStalled
        expr: max by (namespace, rediscluster) (shoal_operator_cluster_condition{condition="Stalled"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.rediscluster }} needs a person. Its status says why."
      - alert: ShoalClusterNotReady
        expr: |
          max by (namespace, rediscluster) (shoal_operator_cluster_condition{condition="Ready"}) == 0
          unless on (namespace, rediscluster) shoal_operator_cluster_importing == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.rediscluster }} has not reached its spec for 30 minutes."
      - alert: ShoalBackupFailing
        expr: max by (namespace, rediscluster) (shoal_operator_backup_failing) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.rediscluster }} could not be backed up. Its status says why."
      - alert: ShoalOperatorDown
        expr: absent(shoal_operator_leader == 1)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No Shoal operator leads. Servers still fail over, but changes and repairs wait.
      - alert: ShoalServerDown
        expr: up{rediscluster!=""} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} does not answer."
      - alert: ShoalReplicaDisconnected
        expr: max by (namespace, rediscluster, pod) (redis_master_link_up{rediscluster!=""}) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} is not following its primary."
      - alert: ShoalMemoryNearlyFull
        # A cache that evicts is meant to be full.
        expr: |
          redis_memory_used_bytes{rediscluster!=""} / (redis_memory_max_bytes > 0) > 0.9
          and on (namespace, pod) redis_instance_info{maxmemory_policy="noeviction", role="master"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} uses {{ $value | humanizePercentage }} of maxmemory, and will refuse writes at 100%."
      - alert: ShoalPersistenceFailing
        expr: |
          redis_aof_last_write_status{rediscluster!=""} == 0
          or redis_aof_last_bgrewrite_status{rediscluster!=""} == 0
          or redis_rdb_last_bgsave_status{rediscluster!=""} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} cannot write its data. Is its volume full?"
      - alert: ShoalRejectingConnections
        expr: increase(redis_rejected_connections_total{rediscluster!=""}[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} is turning clients away."
      - alert: ShoalSecretRefused
        expr: shoal_file_reload_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.pod }} refused a new certificate or password. INFO shoal says why."
