import { SlotSet } from "../cluster/slot-set.ts";
import { CommandError, syntaxError } from "../protocol/errors.ts";
import type { Args } from "../protocol/args.ts";
import { command } from "./table/command.ts";

const flags = ["admin", "noscript", "no_multi", "skip_monitor", "skip_slowlog"] as const;

export const shoalImport = command({
  name: "shoal.import",
  summary: "Fills a new primary with its share of other servers' data.",
  arity: -2,
  subcommands: {
    reset: {
      summary: "Drops what an earlier import wrote, and stores a first note.",
      syntax: "note",
      arity: 3,
      flags,
      run: ({ args, client, server }) => server.imports.reset(client, noteIn(args)),
    },
    note: {
      summary: "Stores a note with the data, for INFO to show, and syncs the AOF.",
      syntax: "note",
      arity: 3,
      flags,
      run: ({ args, client, server }) => server.imports.intakeOf(client).note(noteIn(args)),
    },
    open: {
      summary: "Gives this connection to one source, or to one shard of it.",
      syntax: "[SLOTS ranges]",
      arity: -2,
      flags,
      run({ args, client, reply, server }) {
        const hasSlots = args.count === 4 && args.is(2, "slots");
        const slots = hasSlots ? SlotSet.parse(args.text(3)) : undefined;
        if (args.count > 2 && slots === undefined) throw syntaxError;
        server.imports.intakeOf(client).open(slots);
        reply.ok();
      },
    },
    feed: {
      summary: "Takes the next bytes of the source's RDB, or after that, of its writes.",
      syntax: "bytes",
      arity: 3,
      flags,
      run({ args, client, server }) {
        server.imports.intakeOf(client).feed(Buffer.from(args.at(2).view()));
      },
    },
    endrdb: {
      summary: "Checks that the RDB was whole.",
      arity: 2,
      flags,
      run: ({ client, server }) => server.imports.intakeOf(client).endRdb(),
    },
  },
});

function noteIn(args: Args): string {
  if (/^[ -~]{1,1024}$/.test(args.text(2))) return args.text(2);
  throw new CommandError("ERR a note is 1 to 1024 printable ASCII characters");
}
