/** What we write, which Redis 7.0 and everything later can read. */
export const WRITTEN_VERSION = 10;
export const NEWEST_REDIS_VERSION = 12;
export const VALKEY_VERSION = 80;
export const FIRST_VERSION_WITH_CHECKSUM = 5;
export const HEADER_BYTES = 9;
export const CHECKSUM_BYTES = 8;

export function isReadableVersion(version: number): boolean {
  return version <= NEWEST_REDIS_VERSION || version === VALKEY_VERSION;
}

export const RdbType = {
  string: 0,
  list: 1,
  set: 2,
  sortedSetOfText: 3,
  hash: 4,
  sortedSet: 5,
  earlyModule: 6,
  module: 7,
  hashZipmap: 9,
  listZiplist: 10,
  setIntset: 11,
  sortedSetZiplist: 12,
  hashZiplist: 13,
  listOfZiplists: 14,
  stream1: 15,
  hashListpack: 16,
  sortedSetListpack: 17,
  listOfListpacks: 18,
  stream2: 19,
  setListpack: 20,
  stream3: 21,
  /** Redis and Valkey differ on these, but all are hashes whose fields expire. */
  firstExpiringHash: 22,
  lastExpiringHash: 25,
} as const;

export const Opcode = {
  slotImport: 243,
  slotInfo: 244,
  function: 245,
  earlyFunction: 246,
  moduleAux: 247,
  idleSeconds: 248,
  frequency: 249,
  aux: 250,
  resizeDb: 251,
  expiryMs: 252,
  expirySeconds: 253,
  selectDb: 254,
  end: 255,
} as const;

/** The first byte of a length, or of a string that is not stored as it is. */
export const Prefix = {
  length14: 0x40,
  length32: 0x80,
  length64: 0x81,
  int8: 0xc0,
  int16: 0xc1,
  int32: 0xc2,
  compressed: 0xc3,
} as const;

/** What a node of `listOfListpacks` holds. */
export const ListNode = { plain: 1, packed: 2 } as const;
