import { type Integer, parseInteger } from "../../protocol/integers.ts";
import { parseSize } from "../../protocol/sizes.ts";
import { Slice } from "../../protocol/slice.ts";

/** A value that a setting refuses. The message completes "the argument is wrong because". */
export class SettingError extends Error {}

export interface SettingOptions {
  /** An older spelling. */
  readonly alias?: string;
  /** CONFIG SET cannot change it. */
  readonly fixed?: boolean;
  /** CONFIG GET shows it only when asked for by its exact name. */
  readonly hidden?: boolean;
  /** Never shown in a log, the slow log or MONITOR. */
  readonly sensitive?: boolean;
  /** CONFIG SET needs `enable-protected-configs`. */
  readonly protected?: boolean;
  /** CONFIG SET is refused while data is loading. */
  readonly notWhileLoading?: boolean;
  /** Setting it to the value that it has still applies it, since the file it names may differ. */
  readonly reapplied?: boolean;
  /** It is accepted and has no effect here, for this reason. */
  readonly inert?: string;
}

export interface Setting<Value> extends SettingOptions {
  readonly initial: Value;
  /** It takes several words, and CONFIG SET splits its argument into them. */
  readonly multiword?: boolean;
  /** `repeated` is true for the second and later lines of one configuration. */
  parse(words: readonly string[], current: Value, repeated: boolean): Value;
  format(value: Value): string;
}

export const INT_MAX = 2 ** 31 - 1;
export const LONG_MAX = 2n ** 63n - 1n;
export const MEGABYTE = 1024 * 1024;

export function flag(initial: boolean, options?: SettingOptions): Setting<boolean> {
  return {
    ...options,
    initial,
    parse([word]) {
      if (!/^(yes|no)$/i.test(word)) throw new SettingError("argument must be 'yes' or 'no'");
      return word.toLowerCase() === "yes";
    },
    format: (value) => (value ? "yes" : "no"),
  };
}

export function integer(
  initial: number,
  min: Integer,
  max: Integer,
  options?: SettingOptions,
): Setting<number> {
  return {
    ...options,
    initial,
    parse([word]) {
      const value = parseInteger(Slice.of(word));
      if (value === undefined)
        throw new SettingError("argument couldn't be parsed into an integer");
      return within(value, min, max);
    },
    format: (value) => formatWithin(value, max),
  };
}

/** A number of bytes, with an optional unit such as `mb`. */
export function size(
  initial: number,
  min: Integer,
  max: Integer,
  options?: SettingOptions,
): Setting<number> {
  return {
    ...options,
    initial,
    parse([word]) {
      const value = parseSize(word);
      if (value === undefined) throw new SettingError("argument must be a memory value");
      return within(value, min, max);
    },
    format: (value) => formatWithin(value, max),
  };
}

/** `complaint` returns what is wrong with a value, if anything is. */
export function text(
  initial: string,
  options?: SettingOptions & { complaint?(value: string): string | undefined },
): Setting<string> {
  return {
    ...options,
    initial,
    parse([word]) {
      const complaint = options?.complaint?.(word);
      if (complaint !== undefined) throw new SettingError(complaint);
      return word;
    },
    format: (value) => value,
  };
}

export function choice<const Name extends string>(
  initial: NoInfer<Name>,
  names: readonly Name[],
  options?: SettingOptions,
): Setting<Name> {
  return {
    ...options,
    initial,
    parse([word]) {
      const name = names.find((candidate) => candidate === word.toLowerCase());
      if (name !== undefined) return name;
      throw new SettingError(`argument(s) must be one of the following: ${names.join(", ")}`);
    },
    format: (value) => value,
  };
}

function within(value: Integer, min: Integer, max: Integer): number {
  if (value >= min && value <= max) return Number(value);
  throw new SettingError(`argument must be between ${min} and ${max} inclusive`);
}

/** A double can round up past the limit, and must still be read back. */
function formatWithin(value: number, max: Integer): string {
  return String(value > max ? max : BigInt(value));
}
