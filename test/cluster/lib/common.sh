# What both kinds of cluster share. The script that sources this sets `self` first.
here=$(dirname "$self")
root=$(cd "$here/../.." && pwd)
bin=${TESTCLUSTER_BIN:-$HOME/.cache/testcluster/bin}
export PATH=$bin:$root/dist/bin:$root/node_modules/.bin:$PATH:/usr/sbin:/sbin

die() { echo "${self##*/}: $*" >&2; exit 1; }

# retry SECONDS COMMAND...
retry() {
  local deadline=$((SECONDS + $1)); shift
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || die "gave up waiting for: $* (logs are in $state/log)"
    sleep 0.2
  done
}

need_go() { command -v go >/dev/null || die "Go 1.26 or later is needed, to compile $1"; }

# compile PACKAGE...: builds Go packages of tools/go.mod into the cache, and reports its progress.
compile() {
  local tools=$here/tools version total
  need_go "Kubernetes and Helm"
  echo "Compiling the Kubernetes tools into $bin. This happens once: about 10 minutes on two cores." >&2
  echo "  downloading their sources" >&2
  export CGO_ENABLED=0
  total=$(go list -C "$tools" -deps "$@" 2> >(grep -v '^go: downloading' >&2) | wc -l)
  version=$(go list -C "$tools" -m -f '{{.Version}}' k8s.io/kubernetes)
  go build -C "$tools" -v -o "$bin/" \
    -ldflags "-s -w -X k8s.io/component-base/version.gitVersion=$version" "$@" 2>&1 |
    show_progress "$total" >&2
}

# Turns the package names that `go build -v` prints into a count. Other lines are errors.
show_progress() {
  local line count=0
  while IFS= read -r line; do
    if [[ $line == *[\ :]* ]]; then echo "$line"
    elif ((++count % 100 == 0)); then echo "  $count of $1 packages, after $SECONDS s"
    fi
  done
}

# Followed by FILE COMMAND..., runs the command with that file as its /etc/resolv.conf.
with_resolver=(unshare --mount sh -c 'mount --bind "$0" /etc/resolv.conf && exec "$@"')

# crash NAMESPACE POD [SIGNAL]
# SIGKILL for a pod's first container: no shutdown hook runs, and the kubelet restarts it in place.
cmd_crash() {
  local found node id
  found=$("$self" exec kubectl -n "$1" get pod "$2" \
    -o jsonpath='{.spec.nodeName} {.status.containerStatuses[0].containerID}')
  read -r node id <<<"$found"
  cmd_on "$node" ctr -n k8s.io tasks kill --signal "${3:-KILL}" "${id#containerd://}"
}

# Runs a command that needs kubectl or helm, but no cluster.
cmd_tool() { KUBECONFIG=/dev/null exec "$@"; }

# dispatch COMMAND ARGUMENT...
dispatch() {
  local command=cmd_${1:-}
  declare -F "$command" >/dev/null ||
    die "commands: $(compgen -A function cmd_ | sed -n 's/^cmd_\([a-z]\)/\1/p' | xargs)"
  shift
  "$command" "$@"
}
