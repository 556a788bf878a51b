import { expect, test } from "vitest";
import { CommandGenerator, type FamilyName } from "../support/generator/generator.ts";
import { comparable } from "../support/generator/replies.ts";
import { type ServerProcess, startRedis, startShoal } from "../support/processes.ts";
import type { Wire } from "../support/wire.ts";

/** For a longer search: `DIFFERENTIAL_SEED=7 DIFFERENTIAL_BATCHES=500 vitest run differential`. */
const SEED = Number(process.env.DIFFERENTIAL_SEED ?? 1);
const BATCHES = Number(process.env.DIFFERENTIAL_BATCHES ?? 25);
const BATCH_COMMANDS = 200;
const SHOWN_BYTES = 300;

/** With these, a few members are enough to change an encoding or to fill a node. */
const TINY_LIMITS = Object.entries({
  "hash-max-listpack-entries": 6,
  "list-max-listpack-size": 3,
  "set-max-intset-entries": 6,
  "zset-max-listpack-entries": 6,
  "stream-node-max-entries": 4,
  "hll-sparse-max-bytes": 200,
}).flatMap(([name, value]) => [`--${name}`, String(value)]);

const RUNS: { what: string; protocol: number; args: string[]; families?: FamilyName[] }[] = [
  { what: "every family", protocol: 2, args: [] },
  { what: "every family", protocol: 3, args: [] },
  { what: "every family with tiny encodings", protocol: 2, args: TINY_LIMITS },
  { what: "every family with tiny encodings", protocol: 3, args: TINY_LIMITS },
  { what: "streams alone", protocol: 2, args: TINY_LIMITS, families: ["streams"] },
  { what: "sketches and places", protocol: 3, args: [], families: ["hyperLogLogs", "geo"] },
];

test.for(RUNS.map((run, index) => ({ ...run, seed: SEED * RUNS.length + index })))(
  "commands of $what get Redis's replies, notifications and digest in RESP$protocol",
  async ({ protocol, args, families, seed }) => {
    const servers = await Promise.all([startShoal(args), startRedis(args)]);
    const [ours, theirs] = await Promise.all(servers.map((server) => observe(server, protocol)));
    const generator = new CommandGenerator(seed, { families });
    const differences = [];
    for (let batch = 0; batch < BATCHES; batch++) {
      const commands = generator.mixed(BATCH_COMMANDS);
      const [actual, expected] = await Promise.all([ours(commands), theirs(commands)]);
      const at = expected.findIndex((outcome, index) => outcome !== actual[index]);
      if (at < 0) continue;
      differences.push({
        where: `batch ${batch}: ${describe(commands, at)}`,
        shoal: excerpt(actual[at], expected[at]),
        redis: excerpt(expected[at], actual[at]),
      });
      // From equal data again, so that one difference does not hide the next.
      await Promise.all(servers.map(({ client }) => client.call("FLUSHALL")));
    }
    expect(differences).toEqual([]);
    expect(await servers[0].client.call("DBSIZE")).toBeGreaterThan(2);
  },
);

/** Returns a function that runs commands, and gives what each led to, and last of all the digest. */
async function observe(server: ServerProcess, protocol: number) {
  const [client, listener] = [server.connect(), server.connect()];
  await client.pipeline([
    ["HELLO", protocol],
    ["CONFIG", "SET", "notify-keyspace-events", "EAn"],
  ]);
  await listener.call("PSUBSCRIBE", "*");
  return async (commands: string[][]) => {
    const outcomes: string[] = [];
    // A marker tells whose the notifications are. Inside a transaction it would be queued.
    let isQueueing = false;
    const marked = commands.map((command) => {
      isQueueing = command[0] === "MULTI" || (isQueueing && !/^(EXEC|DISCARD)$/.test(command[0]));
      client.send(...command);
      if (!isQueueing) client.send("PUBLISH", "marker", "");
      return !isQueueing;
    });
    for (const [index, command] of commands.entries()) {
      const reply = comparable(command, await client.read(), client.lastRaw);
      if (marked[index]) await client.read();
      outcomes.push(marked[index] ? `${reply} ${await eventsUntilMarker(listener)}` : reply);
    }
    const digest = await client.call("DEBUG", "DIGEST");
    expect(digest).toMatch(/^[\da-f]{40}$/);
    return [...outcomes, digest];
  };
}

async function eventsUntilMarker(listener: Wire) {
  const events = [];
  for (;;) {
    const [, , channel, key] = await listener.read();
    if (channel === "marker") return events.join(", ");
    events.push(`${channel} ${key}`);
  }
}

/** The part of a long text around where it first differs from another. */
function excerpt(text: string, other: string) {
  let at = 0;
  while (at < text.length && text[at] === other[at]) at++;
  return JSON.stringify(text.slice(Math.max(0, at - SHOWN_BYTES / 2), at + SHOWN_BYTES / 2));
}

function describe(commands: string[][], at: number) {
  if (at === commands.length) return "DEBUG DIGEST";
  const isExec = commands[at][0] === "EXEC";
  const from = isExec
    ? commands.findLastIndex(([name], index) => index < at && name === "MULTI")
    : at;
  const lines = commands.slice(from, at + 1).map((words) => words.map((word) => word.slice(0, 40)));
  return JSON.stringify(lines.map((words) => words.join(" ")).join("; "));
}
