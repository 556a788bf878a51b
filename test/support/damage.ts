import type { SeededRandom } from "./seeded-random.ts";

/** Bytes that formats give a meaning to, such as "a long length follows". */
const TELLING_BYTES = [0, 0x39, 0x7f, 0x80, 0x81, 0xc3, 0xf0, 0xfe, 0xff];

/** A copy that differs: bytes changed, inserted or removed, or the end cut off. */
export function damage(original: Buffer, random: SeededRandom): Buffer {
  const at = random.below(original.length);
  const replace = (removed: number, inserted: Buffer) =>
    Buffer.concat([original.subarray(0, at), inserted, original.subarray(at + removed)]);
  const damaged = random.pick([
    () => replace(1, Buffer.of(original[at] ^ (1 << random.below(8)))),
    () => replace(1, Buffer.of(random.pick(TELLING_BYTES))),
    () => replace(4, random.bytes(4)),
    () => replace(0, random.bytes(random.between(1, 4))),
    () => replace(random.between(1, 4), Buffer.alloc(0)),
    () => original.subarray(0, at),
  ])();
  return damaged.equals(original) ? damage(original, random) : damaged;
}
