import { CommandError } from "../../protocol/errors.ts";
import { command } from "../table/command.ts";

const flags = ["admin", "noscript", "protected", "no_async_loading"] as const;

const loading = {
  summary: "Is refused, since this server has no module interface.",
  syntax: "path [arg ...]",
  arity: -3,
  flags,
  run(): never {
    throw new CommandError("ERR Error loading the extension. This server has no module interface.");
  },
};

export const module = command({
  summary: "Answers questions about modules, of which there are none.",
  arity: -2,
  subcommands: {
    list: {
      summary: "Returns an empty list.",
      arity: 2,
      flags: ["admin", "noscript"],
      tips: ["nondeterministic_output_order"],
      run: ({ reply }) => reply.array(0),
    },
    load: loading,
    loadex: loading,
    unload: {
      summary: "Is refused, since no module is loaded.",
      syntax: "name",
      arity: 3,
      flags,
      run() {
        throw new CommandError("ERR Error unloading module: no such module with that name");
      },
    },
  },
});
