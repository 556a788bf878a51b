import {
  EXTENSION,
  EXTENSION_TYPE,
  HEADER,
  ID_BYTES,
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
  type Rumor,
} from "./message.ts";

const BODY = HEADER.end;

export function encodeMessage({ header, body }: Message): Buffer {
  const packet = packetWith(body);
  packet.writeUInt32BE(SIGNATURE, 0);
  packet.writeUInt32BE(packet.length, HEADER.length);
  packet.writeUInt16BE(PROTOCOL_VERSION, HEADER.version);
  packet.writeUInt16BE(MESSAGE_TYPES.indexOf(body.type), HEADER.type);
  writeHeader(packet, header);
  return packet;
}

function writeHeader(packet: Buffer, header: Header): void {
  const { primaryId, stamp } = header;
  writeCount(packet, HEADER.currentEpoch, header.currentEpoch);
  writeCount(packet, HEADER.configEpoch, header.configEpoch);
  writeCount(packet, HEADER.offset, header.offset);
  packet.write(header.senderId, HEADER.senderId, "latin1");
  packet.set(header.slots.bitmap, HEADER.slots);
  if (primaryId !== undefined) packet.write(primaryId, HEADER.primaryId, "latin1");
  writeEndpoint(packet, 0, HEADER, header.endpoint);
  packet.writeUInt16BE(
    NODE_FLAG.myself |
      (primaryId === undefined ? NODE_FLAG.primary : NODE_FLAG.replica) |
      (header.neverFailsOver ? NODE_FLAG.neverFailsOver : 0),
    HEADER.nodeFlags,
  );
  packet[HEADER.state] = Number(header.isClusterDown);
  if (header.isPaused) packet[HEADER.messageFlags] |= MESSAGE_FLAG.paused;
  if (header.forcesVote) packet[HEADER.messageFlags] |= MESSAGE_FLAG.forcesVote;
  if (stamp === undefined) return;
  packet.writeUInt32BE(STAMP_MARK, STAMP.mark);
  packet.writeUInt16BE(stamp.version, STAMP.version);
  packet.writeUInt32BE(stamp.run, STAMP.run);
  packet.writeUIntBE(stamp.sequence, STAMP.sequence, SEQUENCE_BYTES);
}

function packetWith(body: Body): Buffer {
  switch (body.type) {
    case "ping":
    case "pong":
    case "meet":
      return heartbeatPacket(body);
    case "fail": {
      const packet = allocate(ID_BYTES);
      packet.write(body.nodeId, BODY, "latin1");
      return packet;
    }
    case "update": {
      const packet = allocate(UPDATE.end);
      writeCount(packet, BODY, body.configEpoch);
      packet.write(body.nodeId, BODY + UPDATE.nodeId, "latin1");
      packet.set(body.slots.bitmap, BODY + UPDATE.slots);
      return packet;
    }
    case "publish":
    case "publishshard": {
      const { channel, message } = body;
      const packet = allocate(PUBLICATION.end + channel.length + message.length);
      packet.writeUInt32BE(channel.length, BODY);
      packet.writeUInt32BE(message.length, BODY + PUBLICATION.messageLength);
      channel.copyTo(packet, BODY + PUBLICATION.end);
      message.copyTo(packet, BODY + PUBLICATION.end + channel.length);
      return packet;
    }
    default:
      return allocate(0);
  }
}

function heartbeatPacket({ rumors, hostname, report }: Heartbeat): Buffer {
  const extensions: [type: number, text: string][] = [];
  if (hostname !== "") extensions.push([EXTENSION_TYPE.hostname, hostname]);
  if (report !== undefined) extensions.push([EXTENSION_TYPE.report, JSON.stringify(report)]);
  const extensionBytes = extensions.reduce((sum, [, text]) => sum + extensionLength(text), 0);
  const packet = allocate(rumors.length * RUMOR.end + extensionBytes);
  packet.writeUInt16BE(rumors.length, HEADER.rumorCount);
  packet.writeUInt16BE(extensions.length, HEADER.extensionCount);
  if (extensions.length > 0) packet[HEADER.messageFlags] = MESSAGE_FLAG.hasExtensions;
  let at: number = BODY;
  for (const rumor of rumors) {
    writeRumor(packet, at, rumor);
    at += RUMOR.end;
  }
  for (const [type, text] of extensions) {
    packet.writeUInt32BE(extensionLength(text), at);
    packet.writeUInt16BE(type, at + EXTENSION.type);
    packet.write(text, at + EXTENSION.end, "latin1");
    at += extensionLength(text);
  }
  return packet;
}

function writeRumor(packet: Buffer, at: number, rumor: Rumor): void {
  packet.write(rumor.id, at, "latin1");
  packet.writeUInt32BE(rumor.pingSentSeconds >>> 0, at + RUMOR.pingSent);
  packet.writeUInt32BE(rumor.pongReceivedSeconds >>> 0, at + RUMOR.pongReceived);
  writeEndpoint(packet, at, RUMOR, rumor.endpoint);
  packet.writeUInt16BE(
    (rumor.isPrimary ? NODE_FLAG.primary : NODE_FLAG.replica) |
      (rumor.isSuspected ? NODE_FLAG.suspected : 0) |
      (rumor.isFailed ? NODE_FLAG.failed : 0) |
      (rumor.endpoint.ip === "" ? NODE_FLAG.noAddress : 0),
    at + RUMOR.nodeFlags,
  );
}

function writeEndpoint(
  packet: Buffer,
  at: number,
  layout: Record<keyof Endpoint, number>,
  endpoint: Endpoint,
): void {
  packet.write(endpoint.ip, at + layout.ip, "latin1");
  packet.writeUInt16BE(endpoint.port, at + layout.port);
  packet.writeUInt16BE(endpoint.busPort, at + layout.busPort);
  packet.writeUInt16BE(endpoint.plainPort, at + layout.plainPort);
}

function writeCount(packet: Buffer, at: number, value: number): void {
  packet.writeUInt32BE(Math.floor(value / 2 ** 32), at);
  packet.writeUInt32BE(value >>> 0, at + 4);
}

function extensionLength(text: string): number {
  return EXTENSION.end * (1 + Math.ceil((text.length + 1) / EXTENSION.end));
}

function allocate(bodyBytes: number): Buffer {
  return Buffer.allocUnsafe(BODY + bodyBytes).fill(0);
}
