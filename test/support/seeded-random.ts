import type { Random } from "../../image/host/host.ts";

/** sfc32. The same seed gives the same run. */
export class SeededRandom implements Random {
  #a = 0x9e3779b9;
  #b = 0x243f6a88;
  #c: number;
  #counter = 1;

  constructor(seed: number) {
    this.#c = seed;
    for (let round = 0; round < 15; round++) this.fraction();
  }

  fraction() {
    const result = (this.#a + this.#b + this.#counter++) | 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  }

  bytes(length: number) {
    return Buffer.from(Array.from({ length }, () => this.below(256)));
  }

  below(limit: number) {
    return Math.floor(this.fraction() * limit);
  }

  /** Both ends are included. */
  between(min: number, max: number) {
    return min + this.below(max - min + 1);
  }

  chance(probability: number) {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** An independent sequence, so that one user's draws do not shift another's. */
  fork() {
    return new SeededRandom(this.below(2 ** 32));
  }
}
