/** The names that redis_exporter gives to fields of INFO and CLUSTER INFO, less its `redis_`. */
type Names = Readonly<Record<string, string>>;

export const GAUGES: Names = {
  ...unchanged(`
    uptime_in_seconds process_id connected_clients blocked_clients tracking_clients
    clients_in_timeout_table cluster_connections mem_fragmentation_ratio mem_fragmentation_bytes
    mem_clients_normal mem_clients_slaves allocator_frag_ratio allocator_frag_bytes
    active_defrag_running lazyfree_pending_objects number_of_cached_scripts
    rdb_changes_since_last_save rdb_bgsave_in_progress rdb_last_bgsave_status
    aof_enabled aof_rewrite_in_progress aof_rewrite_scheduled aof_last_bgrewrite_status
    aof_last_write_status aof_pending_rewrite aof_buffer_length aof_pending_bio_fsync
    aof_delayed_fsync pubsub_channels pubsub_patterns
    tracking_total_keys tracking_total_items tracking_total_prefixes
    connected_slaves slave_priority master_repl_offset second_repl_offset
    repl_backlog_first_byte_offset cluster_enabled cluster_state cluster_size cluster_known_nodes
    cluster_slots_assigned cluster_slots_ok cluster_slots_pfail cluster_slots_fail
    cluster_current_epoch cluster_my_epoch
    sentinel_masters sentinel_tilt sentinel_running_scripts sentinel_scripts_queue_length
  `),
  client_recent_max_input_buffer: "client_recent_max_input_buffer_bytes",
  client_recent_max_output_buffer: "client_recent_max_output_buffer_bytes",
  used_memory: "memory_used_bytes",
  used_memory_rss: "memory_used_rss_bytes",
  used_memory_peak: "memory_used_peak_bytes",
  used_memory_dataset: "memory_used_dataset_bytes",
  used_memory_overhead: "memory_used_overhead_bytes",
  used_memory_startup: "memory_used_startup_bytes",
  used_memory_lua: "memory_used_lua_bytes",
  used_memory_scripts: "memory_used_scripts_bytes",
  maxmemory: "memory_max_bytes",
  mem_not_counted_for_evict: "mem_not_counted_for_eviction_bytes",
  allocator_allocated: "allocator_allocated_bytes",
  allocator_active: "allocator_active_bytes",
  allocator_resident: "allocator_resident_bytes",
  loading: "loading_dump_file",
  rdb_last_save_time: "rdb_last_save_timestamp_seconds",
  rdb_last_bgsave_time_sec: "rdb_last_bgsave_duration_sec",
  rdb_current_bgsave_time_sec: "rdb_current_bgsave_duration_sec",
  aof_last_rewrite_time_sec: "aof_last_rewrite_duration_sec",
  aof_current_rewrite_time_sec: "aof_current_rewrite_duration_sec",
  aof_current_size: "aof_current_size_bytes",
  aof_base_size: "aof_base_size_bytes",
  expired_stale_perc: "expired_stale_percentage",
  repl_backlog_active: "repl_backlog_is_active",
  repl_backlog_size: "replication_backlog_bytes",
  repl_backlog_histlen: "repl_backlog_history_bytes",
  sync_full: "replica_resyncs_full",
  sync_partial_ok: "replica_partial_resync_accepted",
  sync_partial_err: "replica_partial_resync_denied",
  cluster_stats_messages_sent: "cluster_messages_sent_total",
  cluster_stats_messages_received: "cluster_messages_received_total",
};

export const COUNTERS: Names = {
  ...unchanged("total_error_replies total_reads_processed total_writes_processed"),
  total_connections_received: "connections_received_total",
  rejected_connections: "rejected_connections_total",
  total_commands_processed: "commands_processed_total",
  total_net_input_bytes: "net_input_bytes_total",
  total_net_output_bytes: "net_output_bytes_total",
  expired_keys: "expired_keys_total",
  evicted_keys: "evicted_keys_total",
  keyspace_hits: "keyspace_hits_total",
  keyspace_misses: "keyspace_misses_total",
  used_cpu_sys: "cpu_sys_seconds_total",
  used_cpu_user: "cpu_user_seconds_total",
  used_cpu_sys_children: "cpu_sys_children_seconds_total",
  used_cpu_user_children: "cpu_user_children_seconds_total",
};

function unchanged(fields: string): Names {
  return Object.fromEntries(fields.match(/\w+/g)!.map((field) => [field, field]));
}
