import type { Address } from "../../host/host.ts";
import type { RemotePeer } from "../../replication/peer-proof.ts";
import { Hook } from "../hooks.ts";

export interface PrimaryAddress extends Address {
  /** The node that must answer there, when links prove the peer secret. */
  readonly nodeId?: string;
}

export function isSameAddress(left: Address, right: Address): boolean {
  return left.port === right.port && left.host.toLowerCase() === right.host.toLowerCase();
}

/** ROLE's words. `connect` waits for the next attempt, and `sync` receives a snapshot. */
export type LinkState = "connect" | "connecting" | "handshake" | "sync" | "connected";

/** A replica's link to its primary. */
export interface LinkStatus {
  readonly primary: PrimaryAddress;
  readonly state: LinkState;
  readonly isUp: boolean;
  /** 0 while it is up, and Infinity if it has never been. */
  readonly downForMs: number;
  /** Since the primary last sent anything on a link that was up; Infinity if it never has. */
  readonly silentForMs: number;
  /** Set while the link is up, if the primary is a Shoal server. */
  readonly peer: RemotePeer | undefined;
}

/** One of our replicas. */
export interface ReplicaStatus {
  /** Where it takes clients. */
  readonly address: Address;
  /** Set if it is a Shoal server. */
  readonly peer: RemotePeer | undefined;
  /** It has its snapshot, and follows the stream. */
  readonly isOnline: boolean;
  /** -1 until it has confirmed that it holds our data. */
  readonly acknowledgedOffset: number;
  /** On the monotonic clock. */
  readonly acknowledgedAtMs: number;
}

export class ReplicationEvents {
  /** We became a primary or a replica, or follow another primary. */
  readonly roleChanged = new Hook<void>();
  /** REPLICAOF was accepted, even if it changed nothing. It gives the primary that NO ONE left. */
  readonly roleAssigned = new Hook<Address | undefined>();
  /** We had stepped down for this successor, and lead again since it did not take over. */
  readonly roleRegained = new Hook<Address>();
  /** The link to our primary came up or went down. */
  readonly linkChanged = new Hook<boolean>();
  /** A full sync has replaced all our data. */
  readonly dataReplaced = new Hook<void>();
  /** A replica attached, came online or left. */
  readonly replicasChanged = new Hook<ReplicaStatus>();
  readonly acknowledged = new Hook<ReplicaStatus>();
  /** A replica asked for byte `offset + 1` of a history, whether or not it was then served. */
  readonly syncRequested = new Hook<RemotePeer | undefined, string, number>();
  /** On a replica: our offset has risen. At most once in a turn of the event loop. */
  readonly advanced = new Hook<void>();
}
