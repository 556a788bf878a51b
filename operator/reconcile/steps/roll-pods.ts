import { annotations } from "../../api/names.ts";
import { revisionOf } from "../../resources/pod-sets.ts";
import { keepsData } from "../../settings/effective.ts";
import { minBy } from "../../support.ts";
import {
  isOutdated,
  isPodReady,
  isRunning,
  isServing,
  isSynced,
  isTerminating,
  type Member,
  type Server,
  shardOf,
  successorsIn,
} from "../observe/observed.ts";
import { changed, done, type Outcome, stalled, waitFor } from "../outcome.ts";
import type { Pass } from "../pass.ts";
import { consentTo } from "./consent.ts";
import { handOver } from "./hand-over.ts";

const UNREADY_PATIENCE_MS = 30_000;

/** An outdated pod that is of no use anyway goes at once, so that correcting a spec resumes a roll. */
export async function replaceBrokenPods(pass: Pass): Promise<Outcome> {
  const { desired, observed, kube } = pass;
  const broken = observed.members.filter(
    (member) => isOutdated(desired, member) && hasTemplate(pass, member) && isUseless(pass, member),
  );
  for (const { pod, name } of broken) {
    // It may have started since the cache saw it.
    await kube.delete("Pod", pod!, { ifUnchanged: true });
    await kube.record("Normal", "Rolling", `Replacing ${name}, which is outdated and not working`);
  }
  return broken.length === 0 ? done : waitFor("Rolling", "the outdated pods to be replaced");
}

function isUseless({ observed, memory }: Pass, member: Member): boolean {
  const { pod, silence, set } = member;
  if (pod === undefined || isTerminating(member)) return false;
  if (silence !== undefined && !isRunning(pod)) return true;
  // It runs but stays unready, say through a sidecar from the template, and its shard does without.
  if (isPodReady(pod) || observed.shards.some(({ primaryName }) => primaryName === member.name)) {
    return false;
  }
  const home = shardOf(observed, member)?.index ?? set.shard;
  const shards = observed.shards.filter(({ index }) => index === (home ?? index));
  const isSpared = shards.every(({ primary }) => isServing(primary));
  return isSpared && memory.lastedMs(`${pod.metadata.uid} unready`) > UNREADY_PATIENCE_MS;
}

/** Replaces one pod at a time: Sentinels and replicas first, and each primary after a handover. */
export async function rollPods(pass: Pass): Promise<Outcome> {
  const { desired, observed } = pass;
  const outdated = observed.members.filter((member) => isOutdated(desired, member));
  const next = minBy(outdated, (member) => Number(shardOf(observed, member)?.primary === member));
  if (next === undefined) return done;
  if (!hasTemplate(pass, next))
    return waitFor("Rolling", `${next.set.name} to take the new template`);
  const shard = shardOf(observed, next);
  if (shard?.primary !== next) return replace(pass, next);
  const successor = successorsIn(shard)[0] ?? shard.replicas.find(isSynced);
  if (successor === undefined) return replaceLonePrimary(pass, shard.primary);
  const outcome = await handOver(pass, shard, successor, "to replace that pod");
  // A spare would hand the shard straight back, so the old primary has to go in this pass.
  const goesNow = outcome.kind === "changed" && successor.set.kind === "spare";
  return goesNow ? replace(pass, next) : outcome;
}

async function replaceLonePrimary(pass: Pass, primary: Server): Promise<Outcome> {
  const { desired } = pass;
  const isKept =
    keepsData(desired, primary.state.settings) && !primary.claim?.metadata.deletionTimestamp;
  const consent = consentTo(desired, ["roll", desired.revisions.server, pass.previous?.formedAt]);
  if (isKept || consent.isGiven) return replace(pass, primary);
  const cure = desired.mode === "Standalone" ? "Undo the change" : "Add a replica, undo the change";
  return stalled(
    "RollWouldLoseData",
    `${primary.name} has no replica and stores nothing, so replacing it would lose its data. ` +
      `${cure}, or accept the loss: ${consent.command}`,
  );
}

async function replace({ kube }: Pass, { pod, name }: Member): Promise<Outcome> {
  await kube.delete("Pod", pod!);
  return changed("Rolling", `Replacing ${name}`);
}

/** Otherwise the pod would come back as it was. */
function hasTemplate({ desired, kube }: Pass, { set }: Member): boolean {
  const live = kube.find("StatefulSet", set.name);
  const revision = live?.spec?.template.metadata?.annotations?.[annotations.revision];
  const isNoticed = (live?.status?.observedGeneration ?? 0) >= (live?.metadata.generation ?? 0);
  return revision === revisionOf(desired, set) && isNoticed;
}
