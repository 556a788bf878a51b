import type { Slice } from "../../protocol/slice.ts";
import type { SlotSet } from "../slot-set.ts";
import type { Report } from "./report.ts";

/** Redis's names, each at the index that is its number on the wire. */
export const MESSAGE_TYPES = [
  "ping",
  "pong",
  "meet",
  "fail",
  "publish",
  "auth-req",
  "auth-ack",
  "update",
  "mfstart",
  "module",
  "publishshard",
] as const;

export type MessageType = (typeof MESSAGE_TYPES)[number];

export interface Endpoint {
  /** Empty if it is not known. In a header, that means the address that the packet came from. */
  readonly ip: string;
  /** For clients. It is the TLS port if the bus uses TLS. */
  readonly port: number;
  readonly busPort: number;
  /** For clients without TLS when the bus uses it; otherwise 0. */
  readonly plainPort: number;
}

/** Marks a packet as Shoal's, in bytes that Redis reserves and ignores. */
export interface Stamp {
  readonly version: number;
  /** New at each start. */
  readonly run: number;
  /** Orders the packets of one run, which can overtake each other on a pair's two links. */
  readonly sequence: number;
}

/** A replica gives its primary's slots and config epoch. */
export interface Header {
  readonly senderId: string;
  readonly endpoint: Endpoint;
  readonly primaryId: string | undefined;
  readonly currentEpoch: number;
  readonly configEpoch: number;
  readonly offset: number;
  readonly slots: SlotSet;
  readonly neverFailsOver: boolean;
  readonly isClusterDown: boolean;
  /** A primary holds its writes for a handover, so `offset` is final. */
  readonly isPaused: boolean;
  /** A candidate asks for votes although its primary has not failed. */
  readonly forcesVote: boolean;
  readonly stamp: Stamp | undefined;
}

/** What the sender knows of a third node. */
export interface Rumor {
  readonly id: string;
  readonly endpoint: Endpoint;
  readonly isPrimary: boolean;
  readonly isSuspected: boolean;
  readonly isFailed: boolean;
  readonly pingSentSeconds: number;
  readonly pongReceivedSeconds: number;
}

export interface Heartbeat {
  readonly type: "ping" | "pong" | "meet";
  readonly rumors: readonly Rumor[];
  readonly hostname: string;
  readonly report: Report | undefined;
}

export interface Update {
  readonly type: "update";
  readonly nodeId: string;
  readonly configEpoch: number;
  readonly slots: SlotSet;
}

export interface Publication {
  readonly type: "publish" | "publishshard";
  readonly channel: Slice;
  readonly message: Slice;
}

export type Body =
  | Heartbeat
  | Update
  | Publication
  | { readonly type: "fail"; readonly nodeId: string }
  | { readonly type: "auth-req" | "auth-ack" | "mfstart" | "module" };

/** The slots and slices of a decoded message are views of its packet, valid while it is handled. */
export interface Message {
  readonly header: Header;
  readonly body: Body;
}
