import { CommandError } from "../../protocol/errors.ts";
import type { Call } from "../../server/call.ts";
import type { Series } from "../../server/diagnostics/spikes.ts";
import { ADMIN as flags } from "../support/management-flags.ts";
import { commandNamed, offeredCommands, withSubcommands } from "../support/offered-commands.ts";
import { command } from "../table/command.ts";

const tips = ["nondeterministic_output", "request_policy:all_nodes", "response_policy:special"];
const GRAPH_ROWS = 4;

const ADVICE: readonly [RegExp, string][] = [
  [
    /^command$/,
    "SLOWLOG GET names the commands. Prefer the SCAN family to reading whole collections.",
  ],
  [/^fast-command$/, "These commands do little work, so the process was probably short of CPU."],
  [/^(aof|rdb)/, "The disk is slow to write or sync. Check what else uses it, and appendfsync."],
  [/^expire/, "Many keys expire together. shoal-ttl-jitter-percent spreads them out."],
  [/^evict/, "Many keys are evicted together. Lower maxmemory-eviction-tenacity, or add memory."],
];

export const latency = command({
  summary: "Inspects the server's pauses and the commands' durations.",
  arity: -2,
  subcommands: {
    latest: {
      summary: "Returns the latest and the worst pause of each event.",
      arity: 2,
      flags,
      tips,
      run({ reply, server }) {
        const events = [...server.diagnostics.spikes.byEvent];
        reply.value(
          events.map(([event, { samples, worstMs }]) => [event, ...samples.at(-1)!, worstMs]),
        );
      },
    },
    history: {
      summary: "Returns the times and lengths of an event's pauses.",
      syntax: "event",
      arity: 3,
      flags,
      tips,
      run({ args, reply, server }) {
        reply.value(server.diagnostics.spikes.byEvent.get(args.text(2))?.samples ?? []);
      },
    },
    graph: {
      summary: "Draws an event's pauses.",
      syntax: "event",
      arity: 3,
      flags,
      tips,
      run({ args, reply, server }) {
        const series = server.diagnostics.spikes.byEvent.get(args.text(2));
        if (series === undefined)
          throw new CommandError(`ERR No samples available for event '${args.text(2)}'`);
        reply.verbatim(graph(args.text(2), series));
      },
    },
    doctor: {
      summary: "Sums up the pauses, with advice.",
      arity: 2,
      flags,
      tips,
      run: (call) => call.reply.verbatim(`${report(call)}\n`),
    },
    reset: {
      summary: "Forgets the pauses of some events, or of all.",
      syntax: "[event ...]",
      arity: -2,
      flags,
      tips: ["request_policy:all_nodes", "response_policy:all_succeeded"],
      run({ args, reply, server }) {
        const { byEvent } = server.diagnostics.spikes;
        const events = args.count > 2 ? args.texts(2) : [...byEvent.keys()];
        reply.integer(events.filter((event) => byEvent.delete(event)).length);
      },
    },
    histogram: {
      summary: "Returns the cumulative distribution of each command's durations.",
      syntax: "[command ...]",
      arity: -2,
      flags,
      tips,
      run: histograms,
    },
  },
});

function histograms({ args, reply, server }: Call): void {
  const named = args.texts(2).flatMap((name) => commandNamed(server, name) ?? []);
  const commands = new Set(
    args.count > 2 ? named.flatMap(withSubcommands) : offeredCommands(server),
  );
  const measured = [...commands].filter((each) => server.diagnostics.histograms.of(each));
  reply.map(measured.length);
  for (const each of measured) {
    const histogram = server.diagnostics.histograms.of(each)!;
    const steps = histogram.cumulative();
    reply.text(each.name);
    reply.map(2);
    for (const value of ["calls", histogram.count, "histogram_usec"]) reply.value(value);
    reply.map(steps.length);
    for (const value of steps.flat()) reply.integer(value);
  }
}

function graph(event: string, { samples, worstMs }: Series): string {
  const lengths = samples.map(([, milliseconds]) => milliseconds);
  const high = Math.max(...lengths);
  const rows = Array.from({ length: GRAPH_ROWS }, (_, row) =>
    lengths
      .map((length) => (length * GRAPH_ROWS > high * (GRAPH_ROWS - 1 - row) ? "#" : " "))
      .join(""),
  );
  const title = `${event} - high ${high} ms, low ${Math.min(...lengths)} ms (all time high ${worstMs} ms)`;
  return `${[title, "-".repeat(80), ...rows].join("\n")}\n`;
}

function report({ server: { diagnostics, settings } }: Call): string {
  const thresholdMs = settings["latency-monitor-threshold"];
  const paragraphs = [...diagnostics.spikes.byEvent].map(([event, { samples, worstMs }]) => {
    const averageMs = Math.round(
      samples.reduce((sum, [, length]) => sum + length, 0) / samples.length,
    );
    const advice = ADVICE.find(([pattern]) => pattern.test(event))?.[1] ?? "";
    return `${event}: ${samples.length} latency spikes, ${averageMs} ms on average and ${worstMs} ms at worst.\n${advice}`.trimEnd();
  });
  if (paragraphs.length > 0) return paragraphs.join("\n\n");
  if (thresholdMs > 0) return `No pause has reached ${thresholdMs} ms.`;
  return "Latency monitoring is off. Turn it on with CONFIG SET latency-monitor-threshold <milliseconds>.";
}
