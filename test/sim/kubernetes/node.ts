import type { Kubernetes } from "./kubernetes.ts";
import { RunningPod } from "./pod.ts";

const NOT_READY_AFTER_MS = 50_000;
const EVICTED_AFTER_MS = NOT_READY_AFTER_MS + 300_000;
const POD_COLLECTOR_MS = 20_000;

/** A Kubernetes node, its kubelet, and what the control plane does when it falls silent. */
export class KubeNode {
  readonly kubernetes: Kubernetes;
  readonly name: string;
  readonly zone: string;
  readonly pods = new Set<RunningPod>();
  isCordoned = false;
  isConnected = true;
  hasPower = true;
  #timers: { cancel(): void }[] = [];

  constructor(kubernetes: Kubernetes, name: string, zone: string) {
    this.kubernetes = kubernetes;
    this.name = name;
    this.zone = zone;
    const labels = { "topology.kubernetes.io/zone": zone };
    kubernetes.store.create("Node", { metadata: { name, labels }, spec: {} });
    kubernetes.store.listeners.add(({ kind, type, object }) => {
      if (kind !== "Pod" || object.spec.nodeName !== name || !this.isConnected) return;
      const running = [...this.pods].find((it) => it.object.metadata.uid === object.metadata.uid);
      if (type === "DELETED" || object.metadata.deletionTimestamp) running?.terminate();
      else if (running === undefined) this.pods.add(new RunningPod(this, object));
    });
  }

  /** Unplugs its network. Its processes run on, and its pods' status stays as it was. */
  cut() {
    const { world, store } = this.kubernetes;
    if (!this.isConnected) return;
    this.isConnected = false;
    for (const { machine } of this.pods) world.network.live.delete(machine.address);
    const notReady = { status: { conditions: [{ type: "Ready", status: "False" }] } };
    this.#timers = [
      this.#forEachPodAfter(NOT_READY_AFTER_MS, (pod) => store.patch("Pod", pod, notReady)),
      this.#forEachPodAfter(EVICTED_AFTER_MS, (pod) => store.delete("Pod", pod)),
    ];
  }

  losePower() {
    this.cut();
    if (!this.hasPower) return;
    this.hasPower = false;
    for (const pod of this.pods) pod.losePower();
  }

  /** Undoes `cut` and `losePower`. */
  restore() {
    const { world, store } = this.kubernetes;
    if (store.get("Node", { name: this.name }) === undefined) return;
    this.isConnected = this.hasPower = true;
    for (const timer of this.#timers.splice(0)) timer.cancel();
    for (const pod of this.pods) {
      const { metadata } = store.get("Pod", pod.object.metadata) ?? {};
      world.network.live.add(pod.machine.address);
      pod.reportAgain();
      if (metadata?.uid !== pod.object.metadata.uid || metadata.deletionTimestamp) pod.terminate();
    }
  }

  /** The machine is gone, and a person deletes its Node. Claims of its local volumes remain. */
  destroy() {
    const { store } = this.kubernetes;
    this.losePower();
    for (const timer of this.#timers.splice(0)) timer.cancel();
    store.remove("Node", { name: this.name });
    this.collectPods(POD_COLLECTOR_MS);
  }

  /** Removes the pod objects of a node that is gone. */
  collectPods(delayMs = 0) {
    this.#forEachPodAfter(delayMs, (pod) => this.kubernetes.store.remove("Pod", pod));
  }

  #forEachPodAfter(delayMs: number, act: (pod: any) => unknown) {
    const { world, store } = this.kubernetes;
    return world.scheduler.after(delayMs, () => {
      for (const { spec, metadata } of store.list("Pod"))
        if (spec.nodeName === this.name) act(metadata);
    });
  }
}
