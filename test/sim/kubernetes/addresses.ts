import type { World } from "../world/world.ts";

/** Pod addresses. Each new pod gets another, unless a test has freed ones handed out again. */
export class Addresses {
  family: 4 | 6 = 4;
  /** How likely a new pod is to get the address that was freed last. */
  reuseRate = 0;
  readonly #world: World;
  readonly #freed: string[] = [];

  constructor(world: World) {
    this.#world = world;
  }

  take() {
    const reused = this.#world.random.chance(this.reuseRate) ? this.#freed.pop() : undefined;
    return reused ?? this.fresh();
  }

  fresh() {
    const address = this.#world.newAddress();
    const [, , high, low] = address.split(".").map(Number);
    return this.family === 4 ? address : `2001:db8::${(high * 256 + low).toString(16)}`;
  }

  release(address: string) {
    this.#world.network.live.delete(address);
    this.#freed.push(address);
  }
}
