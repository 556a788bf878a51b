import type { Slice } from "../../protocol/slice.ts";
import type { Call } from "../call.ts";

export const REDACTED = "(redacted)";

const MAX_ARGUMENTS = 32;
const MAX_ARGUMENT_BYTES = 128;

/** As SLOWLOG GET returns it. */
type Entry = readonly [
  id: number,
  seconds: number,
  micros: number,
  words: string[],
  address: string,
  name: string,
];

/** The latest commands that took longer than `slowlog-log-slower-than`. */
export class SlowLog {
  /** Oldest first. */
  entries: Entry[] = [];
  #nextId = 0;

  add(call: Call, micros: number): void {
    const { args, secrets, server } = call;
    const { address, name } = (call.parent ?? call).client;
    const shown = args.count > MAX_ARGUMENTS ? MAX_ARGUMENTS - 1 : args.count;
    const words = args
      .rest(0, shown)
      .map((word, index) => (secrets?.includes(index) ? REDACTED : shortened(word)));
    if (shown < args.count) words.push(`... (${args.count - shown} more arguments)`);
    const seconds = Math.floor(server.host.clock.now() / 1000);
    this.entries.push([this.#nextId++, seconds, Math.round(micros), words, address, name]);
    while (this.entries.length > server.settings["slowlog-max-len"]) this.entries.shift();
  }
}

function shortened(word: Slice): string {
  if (word.length <= MAX_ARGUMENT_BYTES) return word.text();
  const start = word.view().toString("latin1", 0, MAX_ARGUMENT_BYTES);
  return `${start}... (${word.length - MAX_ARGUMENT_BYTES} more bytes)`;
}
