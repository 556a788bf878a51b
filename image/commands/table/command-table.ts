import type { Args } from "../../protocol/args.ts";
import { Slice } from "../../protocol/slice.ts";
import type { Command } from "./build.ts";

const BUCKETS = 1024;

interface Named {
  readonly name: string;
  readonly command: Command;
  readonly next: Named | undefined;
}

/** The commands that one server answers to, found by name without making a string. */
export class CommandTable {
  /** By the name that clients use, which `rename-command` can change. */
  readonly byName: ReadonlyMap<string, Command>;
  readonly #buckets = Array.from<Named | undefined>({ length: BUCKETS });

  constructor(byName: ReadonlyMap<string, Command>) {
    this.byName = byName;
    for (const [name, command] of byName) {
      const bucket = bucketOf(Slice.of(name));
      this.#buckets[bucket] = { name, command, next: this.#buckets[bucket] };
    }
  }

  named(name: Slice): Command | undefined {
    let entry = this.#buckets[bucketOf(name)];
    while (entry !== undefined && !name.is(entry.name)) entry = entry.next;
    return entry?.command;
  }

  /** The command, or the subcommand, that the arguments name. */
  find(args: Args): Command | undefined {
    const command = this.named(args.at(0));
    if (command?.subcommands === undefined || args.count === 1) return command;
    return command.subcommands.get(args.keyword(1));
  }

  /** Why `find` found nothing, in Redis's words. */
  unknownError(args: Args): string {
    const shown = (index: number, limit: number): string =>
      args.at(index).view().subarray(0, limit).toString("latin1").split("\0")[0];
    if (this.named(args.at(0)) !== undefined) {
      return `ERR unknown subcommand '${shown(1, 128)}'. Try ${args.text(0).toUpperCase()} HELP.`;
    }
    let rest = "";
    for (let index = 1; index < args.count && rest.length < 128; index++) {
      rest += `'${shown(index, 128 - rest.length)}' `;
    }
    return `ERR unknown command '${shown(0, 128)}', with args beginning with: ${rest}`;
  }
}

function bucketOf({ bytes, start, end }: Slice): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (hash * 31 + (bytes[at] | 0x20)) & (BUCKETS - 1);
  return hash;
}
