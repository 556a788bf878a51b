// Where the fields of Redis's bus packets stand. Numbers are big-endian, and text ends with a zero.

export const SIGNATURE = 0x52436d62; // RCmb
export const PROTOCOL_VERSION = 1;
export const ID_BYTES = 40;
export const IP_BYTES = 46;

export const HEADER = {
  length: 4,
  version: 8,
  port: 10,
  type: 12,
  rumorCount: 14,
  currentEpoch: 16,
  configEpoch: 24,
  offset: 32,
  senderId: 40,
  slots: 80,
  primaryId: 2128,
  ip: 2168,
  extensionCount: 2214,
  plainPort: 2246,
  busPort: 2248,
  nodeFlags: 2250,
  state: 2252,
  messageFlags: 2253,
  end: 2256,
} as const;

/** Inside the header's 30 reserved bytes. */
export const STAMP = { mark: 2220, version: 2224, run: 2226, sequence: 2230 } as const;
export const STAMP_MARK = 0x53484f4c; // SHOL
export const SEQUENCE_BYTES = 6;

export const RUMOR = {
  pingSent: 40,
  pongReceived: 44,
  ip: 48,
  port: 94,
  busPort: 96,
  nodeFlags: 98,
  plainPort: 100,
  end: 104,
} as const;

export const UPDATE = { nodeId: 8, slots: 48, end: 2096 } as const;
export const PUBLICATION = { messageLength: 4, end: 8 } as const;

/** Its length counts this header, and is a multiple of the header's size. */
export const EXTENSION = { type: 4, end: 8 } as const;
export const EXTENSION_TYPE = { hostname: 0, report: 0x5348 } as const;

export const NODE_FLAG = {
  primary: 1,
  replica: 2,
  suspected: 4,
  failed: 8,
  myself: 16,
  noAddress: 64,
  neverFailsOver: 512,
} as const;

export const MESSAGE_FLAG = { paused: 1, forcesVote: 2, hasExtensions: 4 } as const;
