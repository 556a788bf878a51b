import { CommandError, messageOf, syntaxError } from "../../protocol/errors.ts";
import type { Reply } from "../../protocol/reply.ts";
import type { DebugActions } from "./action.ts";

/** The values are the ones that client libraries' own tests expect of Redis. */
const SAMPLES = new Map<string, (reply: Reply) => void>(
  Object.entries({
    string: (reply: Reply) => reply.text("Hello World"),
    integer: (reply: Reply) => reply.integer(12345),
    double: (reply: Reply) => reply.double(3.141),
    bignum: (reply: Reply) => reply.bigNumber("1234567999999999999999999999999999999"),
    null: (reply: Reply) => reply.null(),
    array: (reply: Reply) => reply.value([0, 1, 2]),
    set(reply: Reply) {
      reply.set(3);
      for (const member of [0, 1, 2]) reply.integer(member);
    },
    map(reply: Reply) {
      reply.map(3);
      for (const field of [0, 1, 2]) {
        reply.integer(field);
        reply.boolean(field === 1);
      }
    },
    attrib(reply: Reply) {
      if (reply.protocol === 3) {
        reply.attribute(1);
        reply.text("key-popularity");
        reply.value(["key:123", 90]);
      }
      reply.text("Some real reply following the attribute");
    },
    push(reply: Reply) {
      if (reply.protocol === 2)
        throw new CommandError("ERR RESP2 is not supported by this command");
      reply.push(2);
      reply.text("server-cpu-usage");
      reply.integer(42);
      reply.text("Some real reply following the push reply");
    },
    verbatim: (reply: Reply) => reply.verbatim("This is a verbatim\nstring"),
    true: (reply: Reply) => reply.boolean(true),
    false: (reply: Reply) => reply.boolean(false),
  }),
);

export const clientsActions: DebugActions = {
  protocol: {
    summary: "Returns a sample of one type of reply.",
    syntax: [...SAMPLES.keys()].join(" | "),
    arity: 3,
    run({ args, reply }) {
      const write = SAMPLES.get(args.keyword(2));
      if (write !== undefined) return write(reply);
      throw new CommandError(
        `ERR Wrong protocol type name. Please use one of the following: ${[...SAMPLES.keys()].join("|")}`,
      );
    },
  },
  error: {
    summary: "Returns the text as an error.",
    syntax: "text",
    arity: 3,
    run: ({ args, reply }) => reply.error(args.text(2)),
  },
  replybuffer: {
    summary: "Sets how long an idle client keeps its buffers.",
    syntax: "PEAK-RESET-TIME <NEVER | RESET | milliseconds> | RESIZING <0 | 1>",
    arity: 4,
    run({ args, reply, server: { clients } }) {
      const usualMs = 2000;
      if (args.is(2, "resizing")) clients.idleBufferMs = args.integer(3) === 0 ? Infinity : usualMs;
      else if (!args.is(2, "peak-reset-time")) throw syntaxError;
      else if (args.is(3, "never")) clients.idleBufferMs = Infinity;
      else clients.idleBufferMs = args.is(3, "reset") ? usualMs : args.nonNegative(3);
      reply.ok();
    },
  },
  "config-rewrite-force-all": {
    summary: "Rewrites the configuration file with every setting, even those at their defaults.",
    arity: 2,
    run({ reply, server }) {
      try {
        server.config.rewrite(server.host.disk, { includingDefaults: true });
      } catch (error) {
        throw new CommandError(`ERR CONFIG-REWRITE-FORCE-ALL failed: ${messageOf(error)}`);
      }
      reply.ok();
    },
  },
};
