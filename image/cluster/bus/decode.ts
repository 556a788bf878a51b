import { Slice } from "../../protocol/slice.ts";
import { FormatError } from "../json.ts";
import { isAnnouncedAddress, isHostname, isNodeId } from "../names.ts";
import { SLOT_BITMAP_BYTES, SlotSet } from "../slot-set.ts";
import {
  EXTENSION,
  EXTENSION_TYPE,
  HEADER,
  ID_BYTES,
  IP_BYTES,
  MESSAGE_FLAG,
  NODE_FLAG,
  PROTOCOL_VERSION,
  PUBLICATION,
  RUMOR,
  SEQUENCE_BYTES,
  SIGNATURE,
  STAMP,
  STAMP_MARK,
  UPDATE,
} from "./layout.ts";
import {
  type Body,
  type Endpoint,
  type Header,
  type Heartbeat,
  type Message,
  MESSAGE_TYPES,
  type MessageType,
  type Publication,
  type Rumor,
  type Stamp,
} from "./message.ts";
import { parseReport, type Report } from "./report.ts";

const BODY = HEADER.end;
/** Room for a channel and a message of the largest size that a client can send by default. */
const MAX_PACKET_BYTES = 2 ** 30 + 2 ** 20;

/** The length of the packet that starts at `at`, once enough has arrived to tell. */
export function packetLength(bytes: Buffer, at: number, end: number): number | undefined {
  if (end - at < HEADER.version) return undefined;
  const length = bytes.readUInt32BE(at + HEADER.length);
  check(bytes.readUInt32BE(at) === SIGNATURE, "signature");
  check(length >= BODY && length <= MAX_PACKET_BYTES, "length");
  return length;
}

/** Takes one whole packet. Undefined for a type that we do not know. Throws `FormatError`. */
export function decodeMessage(packet: Buffer): Message | undefined {
  check(packetLength(packet, 0, packet.length) === packet.length, "length");
  check(packet.readUInt16BE(HEADER.version) === PROTOCOL_VERSION, "version");
  const type = MESSAGE_TYPES.at(packet.readUInt16BE(HEADER.type));
  return type && { header: readHeader(packet), body: readBody(packet, type) };
}

function readHeader(packet: Buffer): Header {
  return {
    senderId: readId(packet, HEADER.senderId),
    endpoint: readEndpoint(packet, 0, HEADER),
    primaryId: packet[HEADER.primaryId] === 0 ? undefined : readId(packet, HEADER.primaryId),
    currentEpoch: readCount(packet, HEADER.currentEpoch),
    configEpoch: readCount(packet, HEADER.configEpoch),
    offset: readCount(packet, HEADER.offset),
    slots: readSlots(packet, HEADER.slots),
    neverFailsOver: (packet.readUInt16BE(HEADER.nodeFlags) & NODE_FLAG.neverFailsOver) !== 0,
    isClusterDown: packet[HEADER.state] !== 0,
    isPaused: (packet[HEADER.messageFlags] & MESSAGE_FLAG.paused) !== 0,
    forcesVote: (packet[HEADER.messageFlags] & MESSAGE_FLAG.forcesVote) !== 0,
    stamp: readStamp(packet),
  };
}

function readStamp(packet: Buffer): Stamp | undefined {
  if (packet.readUInt32BE(STAMP.mark) !== STAMP_MARK) return undefined;
  return {
    version: packet.readUInt16BE(STAMP.version),
    run: packet.readUInt32BE(STAMP.run),
    sequence: packet.readUIntBE(STAMP.sequence, SEQUENCE_BYTES),
  };
}

function readBody(packet: Buffer, type: MessageType): Body {
  switch (type) {
    case "ping":
    case "pong":
    case "meet":
      return readHeartbeat(packet, type);
    case "publish":
    case "publishshard":
      return readPublication(packet, type);
    case "fail":
      check(packet.length === BODY + ID_BYTES, "length");
      return { type, nodeId: readId(packet, BODY) };
    case "update":
      check(packet.length === BODY + UPDATE.end, "length");
      return {
        type,
        configEpoch: readCount(packet, BODY),
        nodeId: readId(packet, BODY + UPDATE.nodeId),
        slots: readSlots(packet, BODY + UPDATE.slots),
      };
    default:
      check(type === "module" || packet.length === BODY, "length");
      return { type };
  }
}

function readHeartbeat(packet: Buffer, type: Heartbeat["type"]): Heartbeat {
  const rumorsEnd = BODY + packet.readUInt16BE(HEADER.rumorCount) * RUMOR.end;
  check(rumorsEnd <= packet.length, "length");
  const rumors: Rumor[] = [];
  let at: number = BODY;
  for (; at < rumorsEnd; at += RUMOR.end) rumors.push(readRumor(packet, at));
  let hostname = "";
  let report: Report | undefined;
  const hasExtensions = (packet[HEADER.messageFlags] & MESSAGE_FLAG.hasExtensions) !== 0;
  for (
    let left = hasExtensions ? packet.readUInt16BE(HEADER.extensionCount) : 0;
    left > 0;
    left--
  ) {
    check(at + EXTENSION.end <= packet.length, "extension");
    const end = at + packet.readUInt32BE(at);
    check(end > at && end <= packet.length && (end - at) % EXTENSION.end === 0, "extension");
    const kind = packet.readUInt16BE(at + EXTENSION.type);
    const text = readText(packet, at + EXTENSION.end, end);
    if (kind === EXTENSION_TYPE.hostname) hostname = text;
    if (kind === EXTENSION_TYPE.report) report = parseReport(text);
    at = end;
  }
  check(at === packet.length, "length");
  check(isHostname(hostname), "host name");
  return { type, rumors, hostname, report };
}

function readRumor(packet: Buffer, at: number): Rumor {
  const flags = packet.readUInt16BE(at + RUMOR.nodeFlags);
  return {
    id: readId(packet, at),
    endpoint: readEndpoint(packet, at, RUMOR),
    isPrimary: (flags & NODE_FLAG.primary) !== 0,
    isSuspected: (flags & NODE_FLAG.suspected) !== 0,
    isFailed: (flags & NODE_FLAG.failed) !== 0,
    pingSentSeconds: packet.readUInt32BE(at + RUMOR.pingSent),
    pongReceivedSeconds: packet.readUInt32BE(at + RUMOR.pongReceived),
  };
}

function readPublication(packet: Buffer, type: Publication["type"]): Publication {
  const start = BODY + PUBLICATION.end;
  check(packet.length >= start, "length");
  const middle = start + packet.readUInt32BE(BODY);
  check(middle + packet.readUInt32BE(BODY + PUBLICATION.messageLength) === packet.length, "length");
  return { type, channel: new Slice(packet, start, middle), message: new Slice(packet, middle) };
}

function readEndpoint(
  packet: Buffer,
  at: number,
  layout: Record<keyof Endpoint, number>,
): Endpoint {
  const ip = readText(packet, at + layout.ip, at + layout.ip + IP_BYTES);
  check(isAnnouncedAddress(ip), "address");
  return {
    ip,
    port: packet.readUInt16BE(at + layout.port),
    busPort: packet.readUInt16BE(at + layout.busPort),
    plainPort: packet.readUInt16BE(at + layout.plainPort),
  };
}

function readId(packet: Buffer, at: number): string {
  const id = packet.toString("latin1", at, at + ID_BYTES);
  check(isNodeId(id), "node ID");
  return id;
}

function readText(packet: Buffer, start: number, limit: number): string {
  let end = start;
  while (end < limit && packet[end] !== 0) end++;
  return packet.toString("latin1", start, end);
}

function readSlots(packet: Buffer, at: number): SlotSet {
  return new SlotSet(packet.subarray(at, at + SLOT_BITMAP_BYTES));
}

function readCount(packet: Buffer, at: number): number {
  const value = packet.readUInt32BE(at) * 2 ** 32 + packet.readUInt32BE(at + 4);
  check(Number.isSafeInteger(value), "epoch or offset");
  return value;
}

function check(isValid: boolean, field: string): void {
  if (!isValid) throw new FormatError(`bad ${field}`);
}
