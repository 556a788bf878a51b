export { xautoclaim, xclaim } from "./streams/claiming.ts";
export { xgroup } from "./streams/groups.ts";
export { xinfo } from "./streams/info.ts";
export { xack, xpending } from "./streams/pending.ts";
export { xlen, xrange, xrevrange } from "./streams/ranges.ts";
export { xread, xreadgroup } from "./streams/reading.ts";
export { xadd, xdel, xsetid, xtrim } from "./streams/writing.ts";
