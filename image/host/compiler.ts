import { setFlagsFromString } from "node:v8";

/**
 * A command passes through many small functions. Inlined together, their views need no objects.
 * That takes longer to compile than a load gains by it, so this waits until the data is loaded.
 */
export function inlineDeeply(): void {
  setFlagsFromString("--max-inlined-bytecode-size=1000");
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=8000");
  setFlagsFromString("--max-inlined-bytecode-size-absolute=12000");
}
