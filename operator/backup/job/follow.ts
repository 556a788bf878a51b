import { parsePeer } from "../../nodes/cluster-view.ts";
import { countSlots, formatSlots, SLOT_COUNT } from "../../nodes/slots.ts";
import { digest, sleep, sum } from "../../support.ts";
import type { Source } from "../plan.ts";
import { type Connection, signIn } from "./connection.ts";
import type { JobEnvironment } from "./environment.ts";
import { SourceLink, type SourceNode } from "./source-link.ts";
import { blame, type Targets } from "./targets.ts";

const TICK_MS = 250;

type Connect = (endpoint?: SourceNode["endpoint"]) => Promise<Connection>;

/** Copies a running Redis and follows it. Resolves once it has cut over. */
export async function follow(
  environment: JobEnvironment,
  { endpoint: seed, access }: Extract<Source, { kind: "redis" }>,
  targets: Targets,
): Promise<void> {
  const connect: Connect = (endpoint = seed) => signIn(environment, endpoint, access, seed.host);
  const nodes = await discover(connect, seed);
  await targets.reset();
  const links = await Promise.all(
    nodes.map(async ({ endpoint, slots }) => {
      return new SourceLink(environment, () => connect(endpoint), await targets.open(slots));
    }),
  );
  const running = Promise.all(
    links.map((link, index) =>
      link.run().catch((error) => {
        throw blame(`${nodes[index].endpoint.host}:${nodes[index].endpoint.port}`, error);
      }),
    ),
  );
  const failure = new AbortController();
  running.catch((error) => failure.abort(error));
  await watch(environment, links, targets, failure.signal);
  if (digest(await discover(connect, seed)) !== digest(nodes)) {
    throw new Error("the source moved slots or changed a primary while it was followed");
  }
  for (const link of links) link.stop();
  await running;
}

/** Reports the lag, until all that the source had taken when the user cut over is here. */
async function watch(
  { clock }: JobEnvironment,
  links: readonly SourceLink[],
  targets: Targets,
  failure: AbortSignal,
): Promise<void> {
  let isAsked = false;
  let goals: (number | undefined)[] | undefined;
  for (; ; await sleep(clock, TICK_MS)) {
    failure.throwIfAborted();
    for (const link of links) link.acknowledge();
    if (links.some(({ offset }) => offset === undefined)) {
      await targets.note({ stage: "loading", doneBytes: sum(links.map((it) => it.loadedBytes)) });
      continue;
    }
    const offsets = await Promise.all(links.map((link) => link.sourceOffset()));
    const isKnown = !offsets.includes(undefined);
    if (isAsked && isKnown) goals ??= offsets;
    const behind = (ends: typeof offsets): number =>
      sum(links.map(({ offset }, index) => Math.max(0, ends[index]! - offset!)));
    if (goals && behind(goals) === 0) return;
    const lagBytes = isKnown ? behind(offsets) : undefined;
    isAsked = await targets.note({ stage: "following", lagBytes });
    if (!isAsked) goals = undefined;
  }
}

/** The server itself, or each primary of its Cluster. */
async function discover(connect: Connect, seed: SourceNode["endpoint"]): Promise<SourceNode[]> {
  const listing = await askNodes(connect, seed);
  if (listing === undefined) return [{ endpoint: seed }];
  const owners = listing
    .map((line) => ({
      ...parsePeer(line),
      port: Number(/:(\d+)(@|$)/.exec(line.split(" ")[1])?.[1]),
    }))
    .filter(({ slots }) => slots.length > 0)
    .toSorted((a, b) => a.slots[0][0] - b.slots[0][0]);
  if (sum(owners.map(({ slots }) => countSlots(slots))) !== SLOT_COUNT) {
    throw new Error("some slots of the source have no owner");
  }
  const nodes = owners.map(({ ip, port, slots }) => ({
    endpoint: { host: ip || seed.host, port },
    slots: formatSlots(slots),
  }));
  // Only the two ends of a move know of it.
  for (const { endpoint } of nodes) {
    const lines = await askNodes(connect, endpoint);
    if (lines?.some((line) => / \[\d+-[<>]-/.test(line)))
      throw new Error("the source is moving slots");
  }
  return nodes;
}

async function askNodes(
  connect: Connect,
  endpoint: SourceNode["endpoint"],
): Promise<string[] | undefined> {
  const server = await connect(endpoint);
  try {
    const { redis_mode: mode, server_mode: valkeyMode = mode } = await server.info("server");
    if (valkeyMode === "sentinel")
      throw new Error(`${server.name} is a Sentinel: name its primary`);
    if (valkeyMode !== "cluster") return undefined;
    return (await server.call("CLUSTER", "NODES")).trim().split("\n");
  } finally {
    server.close();
  }
}
