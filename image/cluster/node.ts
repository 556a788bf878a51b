import type { Link } from "./bus/link.ts";
import type { Endpoint, Stamp } from "./bus/message.ts";
import type { Status } from "./bus/report.ts";
import { SlotSet } from "./slot-set.ts";

export const NO_ENDPOINT: Endpoint = { ip: "", port: 0, busPort: 0, plainPort: 0 };

/** What we know of one node. Times are on our monotonic clock. `Topology` changes roles and slots. */
export class ClusterNode {
  id: string;
  endpoint: Endpoint;
  hostname = "";
  isPrimary = true;
  /** A replica's. We may not know that node yet. */
  primaryId: string | undefined;
  configEpoch = 0;
  /** We have its present claim only at second hand. */
  isHearsay = false;
  readonly slots = new SlotSet();
  /** Those of its slots that it has stopped claiming. They stay its own until another claims them. */
  disowned: SlotSet | undefined;
  neverFailsOver = false;
  /** A primary that has had replicas, or that joined a cluster which uses them. */
  expectsReplicas = false;
  /** We were told to meet this address, and `id` stands in until it answers. */
  isHandshake = false;

  // From its latest heartbeat.
  offset = 0;
  stamp: Stamp | undefined;
  status: Status | undefined;

  link: Link | undefined;
  inboundLink: Link | undefined;
  /** Any message from it, in this run of ours. */
  heardAtMs = -Infinity;
  answeredAtMs = -Infinity;
  /** Its first answer since we started, or since we last suspected it. */
  returnedAtMs = Infinity;
  /** Since when we have wanted an answer, across any number of links. */
  awaitedSinceMs: number | undefined;
  /** When we sent the latest ping that it answered with no objection to our serving. */
  endorsedAtMs = -Infinity;

  /** Our last attempt to connect found nobody, or somebody else, listening. */
  isRefusing = false;
  /** PFAIL: our own opinion. */
  isSuspected = false;
  /** FAIL: a majority's opinion, or its own. */
  failedAtMs: number | undefined;
  /** When each primary last called it unreachable. */
  readonly accusedAtMs = new Map<ClusterNode, number>();

  constructor(id: string, endpoint: Endpoint) {
    this.id = id;
    this.endpoint = endpoint;
  }

  get isFailed(): boolean {
    return this.failedAtMs !== undefined;
  }

  get isHealthy(): boolean {
    return !this.isSuspected && !this.isFailed;
  }

  /** Only primaries that own slots elect, and count toward a majority. */
  get isVoter(): boolean {
    return this.isPrimary && this.slots.size > 0;
  }

  get isShoal(): boolean {
    return this.stamp !== undefined;
  }

  /** Until we have heard from a node, it is neither. */
  get isRedis(): boolean {
    return !this.isShoal && this.answeredAtMs > -Infinity;
  }

  /** Our link to it works, as far as we know. */
  get isReachable(): boolean {
    return this.link?.isAnswered === true && !this.isSuspected;
  }

  claims(slot: number): boolean {
    return this.slots.has(slot) && this.disowned?.has(slot) !== true;
  }
}

export function byId(left: ClusterNode, right: ClusterNode): number {
  return left.id < right.id ? -1 : 1;
}
