const CLOCK_MASK = 0xffffff;
const MINUTE_MASK = 0xffff;
const MAX_FREQUENCY = 255;
/** A new key starts above zero, or it would be evicted before it had a chance to be used. */
const INITIAL_FREQUENCY = 5;

/**
 * Makes and reads the 24-bit stamp that an entry carries for eviction. It is the second of the last
 * access, or under an LFU policy, 16 bits of minutes and an 8-bit logarithmic count.
 */
export class AccessClock {
  countsFrequency = false;
  logFactor = 10;
  decayMinutes = 1;
  /** Wraps every 194 days. */
  seconds = 0;
  #minutes = 0;
  readonly #random: () => number;

  constructor(random: () => number) {
    this.#random = random;
  }

  setTime(unixMs: number): void {
    this.seconds = Math.floor(unixMs / 1000) & CLOCK_MASK;
    this.#minutes = Math.floor(unixMs / 60_000) & MINUTE_MASK;
  }

  initial(): number {
    return this.countsFrequency ? this.withFrequency(INITIAL_FREQUENCY) : this.seconds;
  }

  touched(stamp: number): number {
    if (!this.countsFrequency) return this.seconds;
    const frequency = this.frequency(stamp);
    const odds = Math.max(0, frequency - INITIAL_FREQUENCY) * this.logFactor + 1;
    const rises = frequency < MAX_FREQUENCY && this.#random() * odds < 1;
    return this.withFrequency(rises ? frequency + 1 : frequency);
  }

  idleSeconds(stamp: number): number {
    return (this.seconds - stamp) & CLOCK_MASK;
  }

  frequency(stamp: number): number {
    const idleMinutes = (this.#minutes - (stamp >> 8)) & MINUTE_MASK;
    const decay = this.decayMinutes === 0 ? 0 : Math.floor(idleMinutes / this.decayMinutes);
    return Math.max(0, (stamp & MAX_FREQUENCY) - decay);
  }

  withIdleSeconds(idleSeconds: number): number {
    return (this.seconds - Math.min(idleSeconds, CLOCK_MASK)) & CLOCK_MASK;
  }

  withFrequency(frequency: number): number {
    return (this.#minutes << 8) | frequency;
  }
}
