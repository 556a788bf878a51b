# For `promtool test rules`. In each case the series labelled `bad` must alert, and no other.
rule_files: [../../../charts/shoal-operator/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: conditions alert once they have lasted, and a short failover does not
    interval: 1m
    input_series:
      - {series: 'shoal_operator_leader', values: 1x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="bad",condition="Available"}', values: 0x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="bad",condition="Ready"}', values: 0x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="bad",condition="Stalled"}', values: 1x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="blip",condition="Available"}', values: 1x8 0 0 1x30}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="blip",condition="Ready"}', values: 0x20 1x20}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="blip",condition="Stalled"}', values: 0x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="new",condition="Available"}', values: 0x40}
      - {series: 'shoal_operator_cluster_condition{namespace="n",rediscluster="new",condition="Ready"}', values: 0x40}
      - {series: 'shoal_operator_cluster_importing{namespace="n",rediscluster="new"}', values: 1x40}
      - {series: 'shoal_operator_cluster_importing{namespace="n",rediscluster="bad"}', values: 0x40}
      - {series: 'shoal_operator_backup_failing{namespace="n",rediscluster="bad"}', values: 1x40}
      - {series: 'shoal_operator_backup_failing{namespace="n",rediscluster="blip"}', values: 0x40}
    promql_expr_test:
      - expr: &firing count by (alertname, rediscluster, pod) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="ShoalClusterUnavailable",rediscluster="bad"}', value: 1}
          - {labels: '{alertname="ShoalBackupFailing",rediscluster="bad"}', value: 1}
          - {labels: '{alertname="ShoalClusterStalled",rediscluster="bad"}', value: 1}
    alert_rule_test:
      - alertname: ShoalClusterNotReady
        eval_time: 31m
        exp_alerts:
          - exp_labels: {namespace: n, rediscluster: bad, severity: warning}
            exp_annotations: {summary: n/bad has not reached its spec for 30 minutes.}

  - name: a standby alone does not count as an operator
    interval: 1m
    input_series:
      - {series: 'shoal_operator_leader', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="ShoalOperatorDown"}', value: 1}

  - name: a server's faults alert, and those of a Redis that is not ours do not
    interval: 1m
    input_series:
      - {series: 'up{rediscluster="c",pod="bad"}', values: 0x9}
      - {series: 'up{rediscluster="c",pod="good"}', values: 1x9}
      - {series: 'up{pod="other"}', values: 0x9}
      - {series: 'redis_master_link_up{rediscluster="c",pod="bad"}', values: 0x9}
      - {series: 'redis_master_link_up{rediscluster="c",pod="good"}', values: 0 0 1x7}
      - {series: 'redis_master_link_up{pod="other"}', values: 0x9}
      - {series: 'redis_aof_last_write_status{rediscluster="c",pod="bad"}', values: 0x9}
      - {series: 'redis_rdb_last_bgsave_status{rediscluster="c",pod="bad"}', values: 0x9}
      - {series: 'redis_aof_last_write_status{rediscluster="c",pod="good"}', values: 1x9}
      - {series: 'redis_rejected_connections_total{rediscluster="c",pod="bad"}', values: 0+5x9}
      - {series: 'redis_rejected_connections_total{rediscluster="c",pod="good"}', values: 7x9}
      - {series: 'shoal_file_reload_failing{rediscluster="c",pod="bad"}', values: 1x9}
      - {series: 'shoal_file_reload_failing{rediscluster="c",pod="good"}', values: 0x9}
    promql_expr_test:
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="ShoalServerDown",rediscluster="c",pod="bad"}', value: 1}
          - {labels: '{alertname="ShoalReplicaDisconnected",rediscluster="c",pod="bad"}', value: 1}
          - {labels: '{alertname="ShoalPersistenceFailing",rediscluster="c",pod="bad"}', value: 1}
          - {labels: '{alertname="ShoalRejectingConnections",rediscluster="c",pod="bad"}', value: 1}
          - {labels: '{alertname="ShoalSecretRefused",rediscluster="c",pod="bad"}', value: 1}

  - name: full memory alerts only where it would refuse writes
    interval: 1m
    input_series:
      - {series: 'redis_memory_used_bytes{namespace="n",rediscluster="c",pod="bad"}', values: 95x9}
      - {series: 'redis_memory_max_bytes{namespace="n",rediscluster="c",pod="bad"}', values: 100x9}
      - {series: 'redis_instance_info{namespace="n",pod="bad",role="master",maxmemory_policy="noeviction"}', values: 1x9}
      - {series: 'redis_memory_used_bytes{namespace="n",rediscluster="c",pod="cache"}', values: 95x9}
      - {series: 'redis_memory_max_bytes{namespace="n",rediscluster="c",pod="cache"}', values: 100x9}
      - {series: 'redis_instance_info{namespace="n",pod="cache",role="master",maxmemory_policy="allkeys-lru"}', values: 1x9}
      - {series: 'redis_memory_used_bytes{namespace="n",rediscluster="c",pod="unlimited"}', values: 95x9}
      - {series: 'redis_memory_max_bytes{namespace="n",rediscluster="c",pod="unlimited"}', values: 0x9}
      - {series: 'redis_instance_info{namespace="n",pod="unlimited",role="master",maxmemory_policy="noeviction"}', values: 1x9}
    alert_rule_test:
      - alertname: ShoalMemoryNearlyFull
        eval_time: 8m
        exp_alerts:
          - exp_labels: {namespace: n, rediscluster: c, pod: bad, severity: warning}
            exp_annotations: {summary: "n/bad uses 95% of maxmemory, and will refuse writes at 100%."}
