import { ports } from "../../api/names.ts";
import { sleep } from "../../support.ts";
import type { Server, Shard } from "../observe/observed.ts";
import { changed, type Finding, waitFor } from "../outcome.ts";
import type { Pass } from "../pass.ts";

/** A little over the time after which the servers give a handover up. */
const PATIENCE_MS = 6000;
const POLL_MS = 25;
const REDIRECT_MS = 1000;

/**
 * The lossless handover. It waits for the result, since asking again would start it afresh, and
 * the role labels should follow at once. `purpose` completes the Event's sentence.
 */
export async function handOver(
  pass: Pass,
  shard: Shard,
  successor: Server,
  purpose: string,
): Promise<Finding> {
  const { clock } = pass;
  await (pass.desired.mode === "Cluster"
    ? successor.session.call("CLUSTER", "FAILOVER")
    : askSentinels(pass, successor));
  const what = `shard ${shard.index} from ${shard.primaryName} to ${successor.name}`;
  for (const endMs = clock.monotonic() + PATIENCE_MS; clock.monotonic() < endMs;) {
    await sleep(clock, POLL_MS);
    const { role } = await successor.session.info("replication");
    if (role !== "master") continue;
    pass.memory.handedOverAtMs = clock.monotonic();
    return changed("HandingOver", `Handed ${what}, ${purpose}`);
  }
  return waitFor("HandingOver", `the handover of ${what}`);
}

/** The old primary redirects its clients. Were it deleted at once, they would have to time out. */
export function areClientsStillMoving({ clock, memory }: Pass): boolean {
  return clock.monotonic() - memory.handedOverAtMs < REDIRECT_MS;
}

export async function askSentinels({ desired, observed }: Pass, successor: Server): Promise<void> {
  const sentinel = observed.sentinels.find(({ view }) =>
    view.group?.replicas.some(({ podName, isDown }) => podName === successor.name && !isDown),
  );
  if (sentinel === undefined) throw new Error(`no Sentinel sees ${successor.name} yet`);
  const { masterName } = desired.sentinel;
  await sentinel.session.call(
    "SENTINEL",
    "FAILOVER",
    masterName,
    "TO",
    successor.host,
    ports.redis,
  );
}
