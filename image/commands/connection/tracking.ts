import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { Tracker, TrackingOptions } from "../../server/pubsub/tracking.ts";
import { MANAGEMENT_WITH_SENTINEL as flags } from "../support/management-flags.ts";
import type { CommandDefinition } from "../table/command.ts";

interface Request {
  readonly switches: Set<string>;
  readonly prefixes: string[];
  redirect: number;
}

const SWITCHES = ["bcast", "optin", "optout", "noloop"];
const RE_ENABLE =
  "before disabling tracking for this client, and then re-enabling it with a different mode.";

/** The CLIENT subcommands for client-side caching. */
export const trackingSubcommands: Record<string, CommandDefinition> = {
  tracking: {
    summary: "Has the server report changes to keys that this client may have cached.",
    syntax: "ON | OFF [REDIRECT id] [PREFIX prefix ...] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
    arity: -3,
    flags,
    run(call) {
      const {
        args,
        client,
        reply,
        server: { tracking },
      } = call;
      const request = parseRequest(call);
      if (args.is(2, "on")) {
        const mode = modeOf(request, tracking.of(client));
        const { prefixes, redirect, switches } = request;
        refuseOverlaps(prefixes, tracking.prefixes.namesOf(client));
        const watched = mode === "bcast" && prefixes.length === 0 ? [""] : prefixes;
        tracking.enable(client, { mode, redirect, noLoop: switches.has("noloop") }, watched);
      } else if (args.is(2, "off")) {
        tracking.disable(client);
      } else {
        throw syntaxError;
      }
      reply.ok();
    },
  },
  caching: {
    summary: "Chooses whether the keys of the next command are tracked.",
    syntax: "YES | NO",
    arity: 3,
    flags,
    run({ args, client, reply, server }) {
      const tracker = server.tracking.of(client);
      if (tracker === undefined) {
        throw new CommandError(
          "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled",
        );
      }
      if (!args.is(2, "yes") && !args.is(2, "no")) throw syntaxError;
      const mode = args.is(2, "yes") ? "optin" : "optout";
      if (tracker.mode !== mode) {
        throw new CommandError(
          `ERR CLIENT CACHING ${args.text(2).toUpperCase()} is only valid when tracking is enabled in ${mode.toUpperCase()} mode.`,
        );
      }
      tracker.hasChosen = true;
      reply.ok();
    },
  },
  getredir: {
    summary: "Returns the id of the client that gets this one's invalidations.",
    arity: 2,
    flags,
    run: ({ client, reply, server }) => reply.integer(server.tracking.of(client)?.redirect ?? -1),
  },
  trackinginfo: {
    summary: "Describes the connection's tracking.",
    arity: 2,
    flags,
    run({ client, reply, server }) {
      const tracker = server.tracking.of(client);
      const states = tracker === undefined ? ["off"] : statesOf(tracker);
      reply.map(3);
      reply.text("flags");
      reply.set(states.length);
      for (const state of states) reply.text(state);
      reply.text("redirect");
      reply.integer(tracker?.redirect ?? -1);
      reply.text("prefixes");
      reply.list([...server.tracking.prefixes.namesOf(client)].toSorted());
    },
  },
};

function parseRequest({ args, server }: Call): Request {
  const request: Request = { switches: new Set(), prefixes: [], redirect: 0 };
  for (let index = 3; index < args.count; index++) {
    const option = args.keyword(index);
    if (SWITCHES.includes(option)) {
      request.switches.add(option);
    } else if (option === "prefix" && index + 1 < args.count) {
      request.prefixes.push(args.text(++index));
    } else if (option === "redirect" && index + 1 < args.count) {
      if (request.redirect !== 0)
        throw new CommandError("ERR A client can only redirect to a single other client");
      request.redirect = args.integer(++index);
      if (!server.clients.all.has(request.redirect))
        throw new CommandError("ERR The client ID you want redirect to does not exist");
    } else {
      throw syntaxError;
    }
  }
  return request;
}

function modeOf(
  { switches, prefixes }: Request,
  current: Tracker | undefined,
): TrackingOptions["mode"] {
  const modes = (["bcast", "optin", "optout"] as const).filter((mode) => switches.has(mode));
  const [mode = "default"] = modes;
  const refuse = (reason: string): never => {
    throw new CommandError(`ERR ${reason}`);
  };
  if (mode !== "bcast" && prefixes.length > 0)
    refuse("PREFIX option requires BCAST mode to be enabled");
  if (current && (current.mode === "bcast") !== (mode === "bcast"))
    refuse(`You can't switch BCAST mode on/off ${RE_ENABLE}`);
  if (modes.length > 1 && mode === "bcast")
    refuse("OPTIN and OPTOUT are not compatible with BCAST");
  if (modes.length > 1) refuse("You can't specify both OPTIN mode and OPTOUT mode");
  if (current?.mode.startsWith("opt") && mode.startsWith("opt") && current.mode !== mode) {
    refuse(`You can't switch OPTIN/OPTOUT mode ${RE_ENABLE}`);
  }
  return mode;
}

function refuseOverlaps(added: readonly string[], existing: ReadonlySet<string>): void {
  // In sorted order, a prefix of any string is also a prefix of the string just after it.
  const all = [...existing, ...added].map((text, index) => ({ text, index }));
  all.sort((a, b) => Number(a.text > b.text) - Number(a.text < b.text));
  for (let at = 1; at < all.length; at++) {
    const [first, second] = all.slice(at - 1, at + 1).toSorted((a, b) => a.index - b.index);
    if (second.index < existing.size || !all[at].text.startsWith(all[at - 1].text)) continue;
    const clash =
      first.index < existing.size
        ? `'${second.text}' overlaps with an existing prefix '${first.text}'`
        : `'${first.text}' overlaps with another provided prefix '${second.text}'`;
    throw new CommandError(`ERR Prefix ${clash}. Prefixes for a single client must not overlap.`);
  }
}

function statesOf({ mode, hasChosen, noLoop, isRedirectBroken }: Tracker): string[] {
  const choice = mode === "optin" ? "caching-yes" : "caching-no";
  return [
    "on",
    mode !== "default" && mode,
    hasChosen && choice,
    noLoop && "noloop",
    isRedirectBroken && "broken_redirect",
  ].filter((state) => state !== false);
}
