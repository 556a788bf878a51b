import type { World } from "../world/world.ts";

interface Harm {
  readonly pods: readonly string[];
  untilMs: number;
}

/** Which pods the abrupt faults have struck, and when. Only these can excuse a lost write. */
export class Harms {
  /** Whether any fault could have taken data from a disk or from a memory with no disk behind it. */
  hasWiped = false;
  /** Since when each of these pods has been unable to exchange a packet with any other. */
  readonly cutOffSinceMs = new Map<string, number>();
  readonly #world: World;
  readonly #aftermathMs: number;
  readonly #harms: Harm[] = [];

  /** An election that a fault has set off can end after the fault does, within `aftermathMs`. */
  constructor(world: World, aftermathMs: number) {
    this.#world = world;
    this.#aftermathMs = aftermathMs;
  }

  get isAny() {
    return this.#harms.length > 0;
  }

  /** Returns what ends it. */
  begin(pods: readonly string[]) {
    const harm = { pods, untilMs: Infinity };
    this.#harms.push(harm);
    return () => void (harm.untilMs = this.#world.nowMs + this.#aftermathMs);
  }

  strike(pods: readonly string[]) {
    this.begin(pods)();
  }

  touched(pod: string, sinceMs: number) {
    return this.#harms.some(({ pods, untilMs }) => untilMs >= sinceMs && pods.includes(pod));
  }
}
