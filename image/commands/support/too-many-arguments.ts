import type { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";

/** For a subcommand whose arity has no upper bound, although its syntax does. */
export function tooManyArguments(args: Args): CommandError {
  return new CommandError(
    `ERR unknown subcommand or wrong number of arguments for '${args.text(1)}'. Try ${args.text(0).toUpperCase()} HELP.`,
  );
}
