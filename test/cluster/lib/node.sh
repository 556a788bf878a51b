# One node: containerd, a kubelet and kube-proxy, in namespaces of their own.

# The kubelet wants these machine-wide settings. It gets files that show them; the machine stays as it is.
shield_kernel_settings() {
  local setting name
  for name in vm kernel; do mount --bind -o ro "/proc/sys/$name" "/proc/sys/$name"; done
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    name=${setting%=*}
    echo "${setting#*=}" >"/run/${name//\//.}"
    mount --bind "/run/${name//\//.}" "/proc/sys/$name"
  done
}

write_node_config() {
  local index=$1 dir=$2
  mkdir -p "$dir/cni"
  cat >"$dir/cni/10-pods.conflist" <<JSON
{"cniVersion": "0.4.0", "name": "pods", "plugins": [{"type": "ptp", "ipam": {"type": "host-local",
  "dataDir": "$dir/ipam", "ranges": [[{"subnet": "10.244.$index.0/24"}]], "routes": [{"dst": "0.0.0.0/0"}]}}]}
JSON
  cat >"$dir/containerd.toml" <<TOML
version = 2
root = "$dir/containerd"
[plugins."io.containerd.internal.v1.opt"]
path = "$dir/opt"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "$pause_image"
restrict_oom_score_adj = true
disable_apparmor = true
cni = {bin_dir = "/usr/lib/cni", conf_dir = "$dir/cni"}
TOML
  cat >"$dir/kubelet.yaml" <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
clusterDNS: [$control]
clusterDomain: cluster.local
resolvConf: ""
podLogsDir: $dir/pod-logs
volumePluginDir: $dir/volume-plugins
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
maxOpenFiles: $(ulimit -Hn)
evictionHard: {nodefs.available: "0%", imagefs.available: "0%"}
imageGCHighThresholdPercent: 100
syncFrequency: 5s
nodeLeaseDurationSeconds: 8
YAML
}

# Runs inside one node's namespaces.
cmd__node() {
  local index=$1 name=node-$1 address=10.240.0.1$1 dir=$state/node-$1 other
  hostname "$name"
  remount_cgroups
  mount -t tmpfs tmpfs /run
  mount -t tmpfs tmpfs /var/log
  mkdir -p "$dir/kubelet" /var/lib/kubelet /var/lib/cni
  mount --bind "$dir/kubelet" /var/lib/kubelet
  mount -t tmpfs tmpfs /var/lib/cni
  shield_kernel_settings
  mount --make-rshared /
  echo $$ >"$dir/pid"
  retry 60 ip link show eth0
  ip link set lo up
  ip address add "$address/24" dev eth0
  ip link set eth0 up
  ip route add default via "$control"
  for other in $(seq "$nodes"); do
    ((other == index)) || ip route add "10.244.$other.0/24" via "10.240.0.1$other"
  done
  sysctl -qw net.ipv4.ip_forward=1
  write_node_config "$index" "$dir"
  daemon "$name-containerd" containerd --config "$dir/containerd.toml"
  retry 120 ctr version
  ctr -n k8s.io images import "$state/pause.tar" >/dev/null
  retry 240 kubectl get --raw /readyz
  daemon "$name-kubelet" kubelet --config "$dir/kubelet.yaml" --kubeconfig "$KUBECONFIG" \
    --node-ip "$address" --node-labels "topology.kubernetes.io/zone=zone-$index"
  # Zeroes leave the machine-wide connection-tracking settings alone.
  daemon "$name-proxy" kube-proxy --kubeconfig "$KUBECONFIG" --proxy-mode iptables \
    --cluster-cidr 10.244.0.0/16 --oom-score-adj 0 --conntrack-max-per-core 0 \
    --conntrack-tcp-timeout-established 0 --conntrack-tcp-timeout-close-wait 0
  wait
}

cmd__spawn_node() {
  enter_cgroup "node-$1"
  exec unshare --net --mount --uts --ipc --cgroup "$self" _node "$1"
}
