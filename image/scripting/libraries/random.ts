import type { Members } from "../lua/stack.ts";

const LARGEST = 2 ** 31 - 1;

/** `math.random` on POSIX's `lrand48`, so that a seed gives the numbers that it gives in Redis. */
export function randomFunctions(): Members {
  let state = 0x1234abcd330en;
  const fraction = (): number => {
    state = BigInt.asUintN(48, state * 0x5deece66dn + 0xbn);
    return (Number(state >> 17n) % LARGEST) / LARGEST;
  };
  return {
    random(stack) {
      const { size } = stack;
      const drawn = fraction();
      if (size > 2) stack.fail("wrong number of arguments");
      if (size === 0) {
        stack.pushNumber(drawn);
        return 1;
      }
      const low = size === 1 ? 1 : stack.requireNumber(1) | 0;
      const high = stack.requireNumber(size) | 0;
      if (low > high) stack.failArgument(size, "interval is empty");
      stack.pushNumber(Math.floor(drawn * (high - low + 1)) + low);
      return 1;
    },
    randomseed(stack) {
      state = (BigInt(stack.requireNumber(1) >>> 0) << 16n) | 0x330en;
      return 0;
    },
  };
}
