import { labels } from "../../../operator/api/names.ts";
import { Kubernetes } from "../kubernetes/kubernetes.ts";
import type { Resource } from "../kubernetes/resource.ts";
import type { World } from "../world/world.ts";
import { Copies } from "./copies.ts";
import { Harms } from "./harms.ts";
import type { Plan } from "./plan.ts";

const AFTERMATH_TIMEOUTS = 2;
const LARGEST_CLOCK_OFFSET_MS = 2000;

/** What one seed plays on: a Kubernetes with an operator and one RedisCluster. */
export class Stage {
  readonly world: World;
  readonly plan: Plan;
  readonly kubernetes: Kubernetes;
  readonly cache: Resource;
  readonly copies: Copies;
  readonly harms: Harms;
  /** The name of the machine that has each address, or had it last. */
  readonly tenants = new Map<string, string>();
  /** Whether Replicated's promise holds throughout. A seed that starts as Async keeps to Async's. */
  readonly isReplicated: boolean;
  longestTimeoutMs: number;
  hasAlwaysHadReplicas: boolean;

  constructor(world: World, plan: Plan) {
    const { spec } = plan;
    const random = world.random.fork();
    this.world = world;
    this.plan = plan;
    this.isReplicated = spec.durability === "Replicated";
    this.longestTimeoutMs = spec.failureTimeoutMs;
    this.hasAlwaysHadReplicas = Boolean(spec.replicasPerShard);
    this.harms = new Harms(world, AFTERMATH_TIMEOUTS * spec.failureTimeoutMs);
    world.machineAdded.add((machine) => {
      this.tenants.set(machine.address, machine.name);
      machine.clockRate = 1 + plan.clockDrift * (2 * random.fraction() - 1);
      machine.clockOffsetMs = plan.clockDrift && random.below(LARGEST_CLOCK_OFFSET_MS);
    });
    const kubernetes = (this.kubernetes = new Kubernetes(world, plan.nodeCount));
    kubernetes.volumes.areLocal = plan.hasLocalVolumes;
    kubernetes.addresses.family = plan.addressFamily;
    kubernetes.addresses.reuseRate = plan.addressReuseRate;
    kubernetes.timing.startMs = () => random.between(10, plan.slowestStartMs);
    kubernetes.timing.mountRefreshMs = plan.mountRefreshMs;
    kubernetes.timing.backoffMs = (crashes) => Math.min(crashes, 3) * spec.failureTimeoutMs;
    this.copies = new Copies(kubernetes);
    kubernetes.startOperator();
    this.cache = kubernetes.create(spec);
  }

  /** By its label. A Sentinel has none. */
  shardOf(pod: string): string | undefined {
    return this.cache.get("Pod", pod)?.metadata.labels[labels.shard];
  }

  /** Those that a kubelet has, whether or not they run. */
  get pods() {
    const nodes = this.kubernetes.nodes.filter(({ name }) =>
      this.kubernetes.store.get("Node", { name }),
    );
    return nodes.flatMap(({ pods }) => [...pods]);
  }
}
