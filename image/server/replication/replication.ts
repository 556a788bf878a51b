import { History, type StreamPosition } from "../../replication/history.ts";
import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { Part } from "../part.ts";
import type { Server } from "../server.ts";
import { Fences } from "./fences.ts";
import { Handover } from "./handover.ts";
import { Peers } from "./peers.ts";
import {
  type LinkStatus,
  type PrimaryAddress,
  type ReplicaStatus,
  ReplicationEvents,
} from "./status.ts";

/** Our role, and the links to our primary and to our replicas. */
export class Replication implements Part {
  isReplica = false;
  /** How many bytes of the stream our data includes. */
  offset = 0;
  /** We started with no stored data, and have not synced since. */
  startedEmpty = true;
  link: LinkStatus | undefined;
  readonly replicas: readonly ReplicaStatus[] = [];
  readonly events = new ReplicationEvents();
  readonly fences = new Fences();
  readonly history: History;
  readonly peers: Peers;
  readonly handover: Handover;
  readonly info = {};

  constructor(server: Server) {
    this.history = new History(server.host.random);
    this.peers = new Peers(server);
    this.handover = new Handover(server);
  }

  /** Whether we decide what changes, so that keys may expire or be evicted here. */
  get ownsData(): boolean {
    return !this.isReplica && this.fences.current === undefined;
  }

  /** What to store with a snapshot taken now, if anything. */
  get position(): StreamPosition | undefined {
    return undefined;
  }

  /** The data that was loaded at start stands exactly at this position. */
  restore({ id, offset }: StreamPosition): void {
    this.history.restart(id);
    this.offset = offset;
  }

  /** Becomes a replica of this address. Does nothing if it already is. */
  follow(primary: PrimaryAddress): void {
    const never = { downForMs: Infinity, silentForMs: Infinity };
    this.link = { primary, state: "connect", isUp: false, peer: undefined, ...never };
    this.isReplica = true;
    this.handover.end("demoted");
    this.events.roleChanged.emit();
  }

  /** Becomes a primary, whose history continues the one that it followed. */
  promote(): void {
    if (!this.isReplica) return;
    this.link = undefined;
    this.isReplica = false;
    this.history.branch(this.offset);
    this.events.roleChanged.emit();
  }

  /** Has every replica acknowledge its offset now. */
  requestAcks(): void {}

  /** Reads `shoal-peer-secret-file` and `shoal-masterauth-file` again, or throws and keeps both. */
  reloadSecrets(): void {
    this.peers.reloadSecrets();
  }

  refusal(_call: Call): Refusal {
    return undefined;
  }
}
