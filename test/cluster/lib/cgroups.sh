# The cluster and each of its nodes have a cgroup namespace, nested below the caller's cgroup.

# The caller's own cgroup in each hierarchy. The cluster nests below it, so the caller's limits still bind.
own_cgroups() {
  local controllers path mount
  while IFS=: read -r _ controllers path; do
    mount=/sys/fs/cgroup/${controllers#name=}
    [[ -n $controllers && -d $mount ]] && echo "$mount${path%/}"
  done </proc/self/cgroup
  return 0
}

# enter_cgroup NAME: moves this shell into a child of its cgroup in each hierarchy.
enter_cgroup() {
  local parent
  for parent in $(own_cgroups); do
    mkdir -p "$parent/$1"
    if [[ -e $parent/cpuset.cpus ]]; then
      cat "$parent/cpuset.cpus" >"$parent/$1/cpuset.cpus"
      cat "$parent/cpuset.mems" >"$parent/$1/cpuset.mems"
      echo 1 >"$parent/$1/cgroup.clone_children"
    fi
    echo $$ >"$parent/$1/cgroup.procs"
  done
}

# After `unshare -C`: shows only this namespace's part of each hierarchy.
remount_cgroups() {
  local controllers hierarchies; hierarchies=$(cut -d: -f2 /proc/self/cgroup)
  umount -R /sys/fs/cgroup
  mount -t tmpfs -o mode=755 tmpfs /sys/fs/cgroup
  for controllers in $hierarchies; do
    [[ $controllers == name=* ]] && continue
    mkdir "/sys/fs/cgroup/$controllers"
    mount -t cgroup -o "$controllers" cgroup "/sys/fs/cgroup/$controllers"
  done
}
