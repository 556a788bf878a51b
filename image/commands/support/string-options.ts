import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { TimeUnit } from "./expiry-time.ts";

const TIME_UNITS: readonly TimeUnit[] = ["ex", "px", "exat", "pxat"];

export interface StringOptions {
  condition: "nx" | "xx" | undefined;
  get: boolean;
  /** KEEPTTL for SET, or PERSIST for GETEX. */
  untimed: boolean;
  unit: TimeUnit | undefined;
  /** Where the time stands, if there is a unit. */
  timeIndex: number;
}

/** The options of SET and GETEX. One may be repeated, but not contradicted. */
export function stringOptions(args: Args, command: "set" | "getex"): StringOptions {
  const isSet = command === "set";
  const options: StringOptions = {
    condition: undefined,
    get: false,
    untimed: false,
    unit: undefined,
    timeIndex: 0,
  };
  for (let at = isSet ? 3 : 2; at < args.count; at++) {
    const unit = TIME_UNITS.find((name) => args.is(at, name));
    if (unit !== undefined && (options.unit ?? unit) === unit && at + 1 < args.count) {
      options.unit = unit;
      options.timeIndex = ++at;
    } else if (args.is(at, isSet ? "keepttl" : "persist")) {
      options.untimed = true;
    } else if (isSet && args.is(at, "nx") && options.condition !== "xx") {
      options.condition = "nx";
    } else if (isSet && args.is(at, "xx") && options.condition !== "nx") {
      options.condition = "xx";
    } else if (isSet && args.is(at, "get")) {
      options.get = true;
    } else {
      throw syntaxError;
    }
  }
  if (options.untimed && options.unit !== undefined) throw syntaxError;
  return options;
}

/** A string may grow only as long as a client could have sent it. */
export function checkStringLength({ client, server }: Call, length: number): void {
  if (length <= server.settings["proto-max-bulk-len"] || client.isTrusted) return;
  throw new CommandError("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
}
