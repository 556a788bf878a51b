import { ports } from "../../../api/names.ts";
import type { Desired } from "../../../desired.ts";
import { listed } from "../../../support.ts";
import { isServing, isSynced, type Sentinel } from "../../observe/observed.ts";
import { changed, done, type Outcome } from "../../outcome.ts";
import type { Pass } from "../../pass.ts";

/** A Sentinel asks for the replicas when it starts to watch, so they had best be there by then. */
const AWAIT_REPLICAS_MS = 1000;

export async function configureSentinels({ desired, observed, memory }: Pass): Promise<Outcome> {
  const [{ primary, replicas }] = observed.shards;
  const { masterName, quorum } = desired.sentinel;
  const idle = observed.sentinels.filter(({ view, isWanted }) => isWanted && !view.group);
  const isTime =
    idle.length > 0 && (replicas.every(isSynced) || memory.lastedMs("idle") > AWAIT_REPLICAS_MS);
  const isUndisputed = isServing(primary) || primary?.state.fence === "cut-off";
  const starting = isUndisputed && isTime ? idle : [];
  for (const sentinel of observed.sentinels) {
    const isStarting = starting.includes(sentinel);
    if (primary && isStarting) {
      await sentinel.session.call(
        "SENTINEL",
        "MONITOR",
        masterName,
        primary.host,
        ports.redis,
        quorum,
      );
    }
    if (isStarting || sentinel.view.group) await setOptions(desired, sentinel);
  }
  if (starting.length === 0) return done;
  return changed("Joining", `Told ${listed(starting)} to watch ${primary?.name}`);
}

async function setOptions(desired: Desired, { session, view }: Sentinel): Promise<void> {
  const wanted = {
    quorum: desired.sentinel.quorum,
    "down-after-milliseconds": desired.failureTimeoutMs,
    // A split vote is tried again after twice this, and Redis's three minutes would be an outage.
    "failover-timeout": Math.max(5000, desired.failureTimeoutMs),
    "parallel-syncs": Math.max(1, desired.replicasPerShard),
  };
  const changes = Object.entries(wanted).filter(
    ([name, value]) => view.group?.options[name] !== String(value),
  );
  if (changes.length === 0) return;
  await session.call("SENTINEL", "SET", desired.sentinel.masterName, ...changes.flat());
}
