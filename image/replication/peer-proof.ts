import { createHmac, timingSafeEqual } from "node:crypto";
import type { Random } from "../host/host.ts";

/**
 * How two Shoal servers learn who is at the other end of a link, and what it can do. It takes
 * three messages, each a line of printable ASCII, and leaves carrying them to the link.
 *
 *   hello    initiator:  version purpose id expected-id capabilities nonce
 *   answer   responder:  version id capabilities nonce signature
 *   proof    initiator:  signature
 *
 * A signature is an HMAC-SHA256 of the signer's side and both earlier messages, so it fits no other
 * link, purpose or direction. The responder answers in the lower of the two versions; a later
 * version may add words after the nonce of the hello.
 */
export const PEER_PROTOCOL_VERSION = 1;

export type LinkPurpose = "replication" | "bus" | "slot-move" | "sentinel" | "in-sync";

export interface LocalPeer {
  readonly id: string;
  /** The first signs, and any may verify. With none, the exchange only negotiates. */
  readonly secrets: readonly Buffer[];
  /** Lower-case words, without spaces or commas. */
  readonly capabilities: readonly string[];
  readonly random: Random;
}

export interface RemotePeer {
  readonly id: string;
  readonly purpose: LinkPurpose;
  readonly version: number;
  /** Those that both ends have. */
  readonly capabilities: ReadonlySet<string>;
}

/** The link must be closed. The message says why, and holds nothing secret. */
export class PeerProofError extends Error {}

const NOTHING = "-";
const NONCE_BYTES = 16;
const MAX_MESSAGE_BYTES = 1024;
const NO_SECRET = Buffer.alloc(0);
const HELLO =
  /^([1-9]\d{0,3}) (replication|bus|slot-move|sentinel|in-sync) (\S+) (\S+) (\S+) [0-9a-f]{32}(?: .*)?$/;
const ANSWER = /^(([1-9]\d{0,3}) (\S+) (\S+) [0-9a-f]{32}) ([0-9a-f]{64})$/;

/** Marks a node ID that is the host name by which its group knows it. */
export const NAMED_NODE = "host:";

/** The end that opened the link. */
export class ProofInitiator {
  readonly hello: string;
  readonly #local: LocalPeer;
  readonly #purpose: LinkPurpose;
  readonly #expectedId: string | undefined;
  readonly #dialedName: string | undefined;

  /** Without `expectedId` or `dialedName`, any node that knows the secret will do. */
  constructor(local: LocalPeer, purpose: LinkPurpose, expectedId?: string, dialedName?: string) {
    this.#dialedName = dialedName;
    this.#local = local;
    this.#purpose = purpose;
    this.#expectedId = expectedId;
    this.hello = [
      PEER_PROTOCOL_VERSION,
      purpose,
      local.id,
      expectedId ?? NOTHING,
      ...offerOf(local),
    ].join(" ");
  }

  /** Checks the responder's answer, and returns the proof to send it. Throws `PeerProofError`. */
  finish(answer: string): { readonly peer: RemotePeer; readonly proof: string } {
    const [, body, version, id, capabilities, signature] = parse(ANSWER, answer);
    const transcript = `${this.hello}\n${body}`;
    verify(this.#local, `responder\n${transcript}`, signature);
    if (Number(version) > PEER_PROTOCOL_VERSION) {
      throw new PeerProofError(`the peer answered in unknown version ${version}`);
    }
    checkIdentity(this.#expectedId, id);
    // The address that a name had may since have been given to another server of the group.
    if (this.#dialedName && id.startsWith(NAMED_NODE))
      checkIdentity(NAMED_NODE + this.#dialedName, id);
    return {
      peer: remotePeer(this.#local, id, this.#purpose, Number(version), capabilities),
      proof: sign(this.#local.secrets[0], `initiator\n${transcript}`),
    };
  }
}

/** The end that accepted the link. */
export class ProofResponder {
  readonly answer: string;
  readonly #local: LocalPeer;
  readonly #transcript: string;
  readonly #claimed: RemotePeer;

  /** Throws `PeerProofError` if the hello is malformed, or meant for another node. */
  constructor(local: LocalPeer, hello: string) {
    const [, offered, purpose, id, expectedId, capabilities] = parse(HELLO, hello);
    checkIdentity(expectedId === NOTHING ? undefined : expectedId, local.id);
    const version = Math.min(Number(offered), PEER_PROTOCOL_VERSION);
    const body = [version, local.id, ...offerOf(local)].join(" ");
    this.#local = local;
    this.#transcript = `${hello}\n${body}`;
    this.#claimed = remotePeer(local, id, purpose as LinkPurpose, version, capabilities);
    this.answer = `${body} ${sign(local.secrets[0], `responder\n${this.#transcript}`)}`;
  }

  /** Throws `PeerProofError`. The caller checks that the purpose is the one that it serves. */
  finish(proof: string): RemotePeer {
    verify(this.#local, `initiator\n${this.#transcript}`, proof);
    return this.#claimed;
  }
}

function offerOf({ capabilities, random }: LocalPeer): [capabilities: string, nonce: string] {
  return [capabilities.join(",") || NOTHING, random.bytes(NONCE_BYTES).toString("hex")];
}

function remotePeer(
  local: LocalPeer,
  id: string,
  purpose: LinkPurpose,
  version: number,
  offered: string,
): RemotePeer {
  const shared = offered.split(",").filter((name) => local.capabilities.includes(name));
  return { id, purpose, version, capabilities: new Set(shared) };
}

function parse(format: RegExp, message: string): RegExpExecArray {
  const isPlain = message.length <= MAX_MESSAGE_BYTES && /^[ -~]*$/.test(message);
  const match = isPlain ? format.exec(message) : null;
  if (match === null) throw new PeerProofError("the peer's greeting is malformed");
  return match;
}

function checkIdentity(expectedId: string | undefined, id: string): void {
  if (expectedId === undefined || expectedId === id) return;
  throw new PeerProofError(`node ${expectedId} was expected at this address, but it is ${id}`);
}

function sign(secret: Buffer | undefined, text: string): string {
  return createHmac("sha256", secret ?? NO_SECRET)
    .update(`shoal-peer\n${text}`, "latin1")
    .digest("hex");
}

function verify({ secrets }: LocalPeer, text: string, signature: string): void {
  const given = Buffer.from(signature, "latin1");
  const isSignedWith = (secret: Buffer): boolean => {
    const expected = Buffer.from(sign(secret, text), "latin1");
    return given.length === expected.length && timingSafeEqual(given, expected);
  };
  if (!(secrets.length > 0 ? secrets : [NO_SECRET]).some(isSignedWith)) {
    throw new PeerProofError("the two ends do not share a peer secret");
  }
}
