import type { Args } from "../../protocol/args.ts";
import { CommandError } from "../../protocol/errors.ts";
import type { ConsumerGroup } from "../../store/stream/consumer-group.ts";
import type { Stream } from "../../store/stream/stream.ts";

/** The group that a subcommand of XGROUP or XINFO names after its key. */
export function namedGroup(args: Args, stream: Stream): ConsumerGroup {
  const group = stream.group(args.text(3));
  if (group !== undefined) return group;
  throw new CommandError(
    `NOGROUP No such consumer group '${args.text(3)}' for key name '${args.text(2)}'`,
  );
}

export function misusedSubcommand(args: Args): CommandError {
  const help = `Try ${args.text(0).toUpperCase()} HELP.`;
  return new CommandError(
    `ERR unknown subcommand or wrong number of arguments for '${args.text(1)}'. ${help}`,
  );
}
