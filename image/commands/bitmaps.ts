export { bitfield, bitfield_ro } from "./bitmaps/bitfield.ts";
export { bitcount, bitop, bitpos, getbit, setbit } from "./bitmaps/bits.ts";
