import { CommandError } from "../../protocol/errors.ts";
import { Slice } from "../../protocol/slice.ts";
import { byteOf, flipBit, getBit } from "../bitmap/bits.ts";
import type { Entry } from "../entry.ts";
import { StringValue } from "../string/string-value.ts";
import { type Hash, murmur64 } from "./murmur.ts";

/**
 * Version 1 of a Bloom filter, as a string. Numbers are big-endian, which is how BITFIELD writes.
 *
 *     "BLOM", version (1 byte), 3 zeros, expansion (8 bytes; 0 if it does not scale)
 *     then layers to the end of the string, each:
 *         capacity, item count, bytes of bitmap, hash count (8 bytes each), error rate (a double)
 *         the bitmap
 *
 * Items go to the last layer. The seeds and `probe` are part of the format.
 */
const MAGIC = Slice.of("BLOM");
const VERSION = 1;
const EXPANSION = 8;
const HEADER_BYTES = 16;
const CAPACITY = 0;
const COUNT = 8;
const BITMAP_BYTES = 16;
const HASHES = 24;
const ERROR_RATE = 32;
const LAYER_HEADER_BYTES = 40;
const SEEDS = [0x9747b28c, 0x5bd1e995];
/** Enough for the smallest error rate that a double can hold. */
const MAX_HASHES = 1075;
/** Each layer errs half as often as the one before, so all together stay below the rate asked. */
const TIGHTENING = 0.5;

const notAFilter = new CommandError("WRONGTYPE Key is not a valid Bloom filter string value.");

export interface FilterShape {
  readonly errorRate: number;
  readonly capacity: number;
  /** How many times larger each further layer is, or 0 for a filter that does not scale. */
  readonly expansion: number;
}

export interface Layer {
  /** Where its header stands in the string. */
  readonly offset: number;
  readonly capacity: number;
  readonly bitmapBytes: number;
  readonly hashes: number;
  readonly errorRate: number;
  count: number;
}

/** The two hashes of an item, from which all its bits follow. */
export type Fingerprint = readonly number[];

/** A view of a string that holds a scalable Bloom filter. */
export class BloomFilter {
  static readonly type = StringValue.type;
  readonly value: StringValue;
  readonly expansion: number;
  readonly layers: Layer[] = [];

  constructor(value: StringValue, expansion: number) {
    this.value = value;
    this.expansion = expansion;
  }

  /** Any client can write the string, so nothing in it is trusted. */
  static open(entry: Entry): BloomFilter {
    const value = StringValue.open(entry);
    const string = value.slice;
    const { bytes, start, length } = string;
    if (length <= HEADER_BYTES || !MAGIC.matches(bytes, start)) throw notAFilter;
    const version = bytes[start + MAGIC.length];
    if (version !== VERSION) {
      throw new CommandError(`WRONGTYPE Bloom filter version ${version} is not supported.`);
    }
    const filter = new BloomFilter(value, readNumber(bytes, start + EXPANSION));
    for (let offset = HEADER_BYTES; offset < length; offset = endOf(filter.lastLayer)) {
      filter.layers.push(readLayer(string, offset));
    }
    return filter;
  }

  get lastLayer(): Layer {
    return this.layers[this.layers.length - 1];
  }

  get count(): number {
    return this.layers.reduce((total, layer) => total + layer.count, 0);
  }

  get capacity(): number {
    return this.layers.reduce((total, layer) => total + layer.capacity, 0);
  }

  get isFull(): boolean {
    return this.lastLayer.count >= this.lastLayer.capacity;
  }

  has(fingerprint: Fingerprint): boolean {
    const string = this.value.slice;
    const isSet = (offset: number): boolean => getBit(string, offset) === 1;
    return this.layers.findLast((layer) => probe(layer, fingerprint, isSet)) !== undefined;
  }

  /** Puts an item in the last layer, and returns the offsets of the bits that were clear. */
  insert(fingerprint: Fingerprint): number[] {
    const { value, lastLayer } = this;
    const raised: number[] = [];
    probe(lastLayer, fingerprint, (offset) => {
      if (getBit(value.slice, offset) === 1) return true;
      flipBit(value.edit(byteOf(offset), byteOf(offset) + 1), offset);
      raised.push(offset);
      return true;
    });
    const at = countOffsetOf(lastLayer);
    const { bytes, start } = value.edit(at, at + 8);
    bytes.writeBigUInt64BE(BigInt(++lastLayer.count), start + at);
    return raised;
  }

  /** The layer that would come next. */
  planLayer(): Layer {
    const { capacity, errorRate } = this.lastLayer;
    return sizeLayer(this.value.length, capacity * this.expansion, errorRate * TIGHTENING);
  }

  /** Appends a planned layer, and returns the bytes that it wrote, which zeros then follow. */
  addLayer(layer: Layer): Slice {
    const header = Buffer.alloc(LAYER_HEADER_BYTES);
    header.writeBigUInt64BE(BigInt(layer.capacity), CAPACITY);
    header.writeBigUInt64BE(BigInt(layer.bitmapBytes), BITMAP_BYTES);
    header.writeBigUInt64BE(BigInt(layer.hashes), HASHES);
    header.writeDoubleBE(layer.errorRate, ERROR_RATE);
    this.value.edit(layer.offset, endOf(layer));
    this.value.write(layer.offset, new Slice(header));
    this.layers.push(layer);
    return new Slice(header);
  }
}

/** The start of a new filter, to which its first layer must be added. */
export function filterHeader({ expansion }: FilterShape): Slice {
  const header = Buffer.alloc(HEADER_BYTES);
  MAGIC.copyTo(header, 0);
  header[MAGIC.length] = VERSION;
  header.writeBigUInt64BE(BigInt(expansion), EXPANSION);
  return new Slice(header);
}

export function planFirstLayer({ capacity, errorRate, expansion }: FilterShape): Layer {
  return sizeLayer(HEADER_BYTES, capacity, expansion === 0 ? errorRate : errorRate * TIGHTENING);
}

export function endOf(layer: Layer): number {
  return layer.offset + LAYER_HEADER_BYTES + layer.bitmapBytes;
}

export function countOffsetOf(layer: Layer): number {
  return layer.offset + COUNT;
}

export function fingerprintOf(item: Slice): Fingerprint {
  return SEEDS.map((seed) => top52Bits(murmur64(item, seed)));
}

/** Visits the item's bits in a layer, by enhanced double hashing, until `visit` returns false. */
function probe(
  layer: Layer,
  [first, second]: Fingerprint,
  visit: (bit: number) => boolean,
): boolean {
  const bitCount = layer.bitmapBytes * 8;
  const base = (layer.offset + LAYER_HEADER_BYTES) * 8;
  let position = first % bitCount;
  let stride = second % bitCount;
  for (let round = 1; round <= layer.hashes; round++) {
    if (!visit(base + position)) return false;
    position = (position + stride) % bitCount;
    stride = (stride + round) % bitCount;
  }
  return true;
}

function sizeLayer(offset: number, capacity: number, wantedRate: number): Layer {
  const errorRate = Math.max(wantedRate, Number.MIN_VALUE);
  const hashes = Math.max(1, Math.round(-Math.log2(errorRate)));
  // Solved for this whole number of hashes, since the textbook size assumes a fractional one.
  const bits = (-hashes * capacity) / Math.log1p(-(errorRate ** (1 / hashes)));
  return { offset, capacity, bitmapBytes: Math.ceil(bits / 64) * 8, hashes, errorRate, count: 0 };
}

function readLayer({ bytes, start, length }: Slice, offset: number): Layer {
  if (offset + LAYER_HEADER_BYTES > length) throw notAFilter;
  const at = start + offset;
  const layer: Layer = {
    offset,
    capacity: readNumber(bytes, at + CAPACITY),
    bitmapBytes: readNumber(bytes, at + BITMAP_BYTES),
    hashes: readNumber(bytes, at + HASHES),
    errorRate: bytes.readDoubleBE(at + ERROR_RATE),
    count: readNumber(bytes, at + COUNT),
  };
  const { capacity, bitmapBytes, hashes, errorRate, count } = layer;
  const isSound =
    Math.min(capacity, bitmapBytes, hashes, errorRate) > 0 &&
    errorRate < 1 &&
    hashes <= MAX_HASHES &&
    count <= capacity &&
    Number.isSafeInteger(capacity) &&
    endOf(layer) <= length;
  if (!isSound) throw notAFilter;
  return layer;
}

function readNumber(bytes: Buffer, at: number): number {
  return bytes.readUInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

function top52Bits({ high, low }: Hash): number {
  return (high >>> 0) * 2 ** 20 + (low >>> 12);
}
