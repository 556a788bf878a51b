import { CommandError, notAFloat, notAnInteger } from "./errors.ts";
import { parseDouble } from "./floats.ts";
import { type Integer, parseInteger } from "./integers.ts";
import { Slice } from "./slice.ts";
import { NO_SLOT } from "./slots.ts";

/** Anything that can be sent as one argument of a command. Numbers must be whole. */
export type Argument = Slice | string | Integer;

const KEPT_SLICES = 1024;

/**
 * The arguments of one command; the first is its name. They are ranges of the read buffer, valid
 * only while the command runs. The typed readers throw Redis's errors.
 */
export class Args {
  count = 0;
  /** Reused from one command to the next, so it can be longer than `count`. */
  readonly #slices: Slice[] = [];

  static of(parts: readonly Argument[]): Args {
    const args = new Args();
    for (const part of parts) {
      const { bytes, start, end } = part instanceof Slice ? part : Slice.of(String(part));
      args.push(bytes, start, end);
    }
    return args;
  }

  at(index: number): Slice {
    return this.#slices[index];
  }

  /** The arguments from `start` up to `end`. */
  rest(start: number, end = this.count): Slice[] {
    return this.#slices.slice(start, end);
  }

  text(index: number): string {
    return this.#slices[index].text();
  }

  texts(start: number): string[] {
    return this.rest(start).map((slice) => slice.text());
  }

  /** The argument in lower case, to switch on. */
  keyword(index: number): string {
    return this.text(index).toLowerCase();
  }

  /** Whether the argument is present and is this lower-case keyword. */
  is(index: number, keyword: string): boolean {
    return index < this.count && this.#slices[index].is(keyword);
  }

  /** Exact to 64 bits. */
  int64(index: number, message?: string): Integer {
    const value = parseInteger(this.#slices[index]);
    if (value === undefined) throw message === undefined ? notAnInteger : new CommandError(message);
    return value;
  }

  /** For counts and positions: any 64-bit integer is accepted, and rounded beyond 2^53. */
  integer(index: number, message?: string): number {
    return Number(this.int64(index, message));
  }

  integerBetween(index: number, min: Integer, max: Integer, message?: string): number {
    const value = this.int64(index, message);
    if (value >= min && value <= max) return Number(value);
    throw new CommandError(
      message ?? `ERR value is out of range, value must between ${min} and ${max}`,
    );
  }

  nonNegative(index: number, message = "ERR value is out of range, must be positive"): number {
    return this.integerBetween(index, 0, Infinity, message);
  }

  double(index: number, message?: string): number {
    const value = parseDouble(this.#slices[index]);
    if (value === undefined) throw message === undefined ? notAFloat : new CommandError(message);
    return value;
  }

  get byteLength(): number {
    let total = 0;
    for (let index = 0; index < this.count; index++) total += this.#slices[index].length;
    return total;
  }

  /** A copy that owns its bytes, for a command that must wait. */
  copy(): Args {
    const copy = Args.of(this.rest(0));
    copy.detach();
    return copy;
  }

  /** Moves the bytes out of the read buffer. Slices already handed out stay valid. */
  detach(): void {
    const bytes = Buffer.allocUnsafe(this.byteLength);
    let at = 0;
    for (const slice of this.rest(0)) {
      const { length } = slice;
      slice.copyTo(bytes, at);
      slice.bytes = bytes;
      slice.start = at;
      slice.end = at += length;
    }
  }

  push(bytes: Buffer, start: number, end: number): void {
    if (this.count === this.#slices.length) {
      this.#slices.push(new Slice(bytes, start, end));
    } else {
      const slice = this.#slices[this.count];
      if (slice.bytes !== bytes) slice.bytes = bytes;
      slice.start = start;
      slice.end = end;
      slice.slot = NO_SLOT;
    }
    this.count++;
  }

  /** Follows the arguments' bytes to another buffer, or to another place in it. */
  rebase(bytes: Buffer, shift: number): void {
    for (const slice of this.rest(0)) {
      slice.bytes = bytes;
      slice.start += shift;
      slice.end += shift;
    }
  }

  clear(): void {
    this.count = 0;
    if (this.#slices.length > KEPT_SLICES) this.release();
  }

  /** Lets go of the buffers that earlier arguments pointed into. */
  release(): void {
    this.#slices.length = this.count = 0;
  }
}
