import type { Call } from "../call.ts";
import { shownArgument } from "./shown-argument.ts";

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
    const { args, server } = call;
    const { address, name } = (call.parent ?? call).client;
    const shown = args.count > MAX_ARGUMENTS ? MAX_ARGUMENTS - 1 : args.count;
    const words = Array.from({ length: shown }, (_, index) =>
      shownArgument(call, index, MAX_ARGUMENT_BYTES),
    );
    if (shown < args.count) words.push(`... (${args.count - shown} more arguments)`);
    const seconds = Math.floor(server.host.clock.now() / 1000);
    this.entries.push([this.#nextId++, seconds, Math.round(micros), words, address, name]);
    while (this.entries.length > server.settings["slowlog-max-len"]) this.entries.shift();
  }
}
