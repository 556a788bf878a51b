import type { Steps } from "../pieces.ts";
import { quoteWord } from "../../protocol/words.ts";
import { RdbError, UnsupportedError } from "./errors.ts";
import { RdbType } from "./format.ts";
import type { RdbInput } from "./input.ts";
import type { Reader, Target } from "./target.ts";
import { collectionReaders } from "./values/read-collections.ts";
import { streamReaders } from "./values/streams.ts";
import { readString } from "./values/strings.ts";

const READERS = new Map<number, Reader>([
  [RdbType.string, readString],
  ...collectionReaders,
  ...streamReaders,
  [RdbType.earlyModule, refuseModuleValue],
  [RdbType.module, refuseModuleValue],
]);

const MODULE_NAME_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/** Reads and checks one value. If it throws, part of the value may be left in the target. */
export function readValue(input: RdbInput, type: number, target: Target): Steps {
  const read = READERS.get(type);
  if (read !== undefined) return read(input, target);
  if (type >= RdbType.firstExpiringHash && type <= RdbType.lastExpiringHash) {
    throw new UnsupportedError("a hash with per-field expiry, which Shoal does not support");
  }
  throw new RdbError(`unknown value type ${type}`);
}

/** A module's ID is nine characters of six bits each, and ten bits of version. */
export function moduleRefusal(id: bigint): UnsupportedError {
  let name = "";
  for (let shift = 58n; shift >= 10n; shift -= 6n) {
    name += MODULE_NAME_DIGITS[Number((id >> shift) & 63n)];
  }
  return new UnsupportedError(
    `module data of type ${quoteWord(name)}, which Shoal does not support`,
  );
}

function* refuseModuleValue(input: RdbInput): Steps {
  throw moduleRefusal(yield* input.once(() => input.count64()));
}
