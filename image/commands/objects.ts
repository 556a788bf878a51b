import { CommandError } from "../protocol/errors.ts";
import type { ReplyValue } from "../protocol/reply.ts";
import type { Entry } from "../store/entry.ts";
import { encodingNameOf } from "./support/encoding-name.ts";
import { command, type CommandDefinition } from "./table/command.ts";
import { keyAt } from "./table/key-specs.ts";

const SWITCH_NOTE =
  "Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.";
const idleNotTracked = new CommandError(
  `ERR An LFU maxmemory policy is selected, idle time not tracked. ${SWITCH_NOTE}`,
);
const frequencyNotTracked = new CommandError(
  `ERR An LFU maxmemory policy is not selected, access frequency not tracked. ${SWITCH_NOTE}`,
);

export const object = command({
  summary: "Tells how a value is kept and used.",
  arity: -2,
  subcommands: {
    encoding: inspection("Names the encoding that Redis would give the value.", encodingNameOf),
    refcount: inspection("Counts the keys that hold the value. No two share one.", () => 1),
    idletime: inspection(
      "Returns the seconds since the key was last used.",
      ({ memory, stamp }) => {
        if (memory.access.countsFrequency) throw idleNotTracked;
        return memory.access.idleSeconds(stamp);
      },
    ),
    freq: inspection("Returns the key's logarithmic count of uses.", ({ memory, stamp }) => {
      if (!memory.access.countsFrequency) throw frequencyNotTracked;
      return memory.access.frequency(stamp);
    }),
  },
});

function inspection(summary: string, describe: (entry: Entry) => ReplyValue): CommandDefinition {
  return command({
    summary,
    syntax: "key",
    arity: 3,
    flags: ["readonly"],
    tips: ["nondeterministic_output"],
    keys: keyAt(2, "inspect"),
    run({ db, args, reply }) {
      const entry = db.inspect(args.at(2));
      reply.value(entry === undefined ? null : describe(entry));
    },
  });
}
