import { listed } from "../../support.ts";
import { problemOf, UNPROBED } from "../observe/health.ts";
import { isRunning, type Member, type Observed } from "../observe/observed.ts";
import { CANNOT_START } from "../observe/probe.ts";
import { done, type Finding, type Outcome, stalled, waitFor } from "../outcome.ts";
import type { Pass } from "../pass.ts";

/** Long enough for an autoscaler to add a node. */
const PATIENCE_MS = 300_000;

/** The steps after this one take a healthy pod away, so they need all the others. */
export function awaitPods(pass: Pass): Outcome {
  const { observed } = pass;
  const troubled = observed.members.filter((member) => problemOf(observed, member) !== undefined);
  return troubled.length === 0 ? done : waitForPods(pass, troubled);
}

export function waitForPods({ observed, memory }: Pass, members: readonly Member[]): Finding {
  const broken = members.find(({ silence }) => silence?.startsWith(CANNOT_START));
  const example = broken ?? members.find(({ silence }) => silence) ?? members[0];
  const problem = problemOf(observed, example) ?? "has not joined its shard";
  // Timed while it is silent for any reason, since a crash loop shows several in turn.
  const lastedMs = example.silence ? memory.lastedMs(`silence of ${example.pod?.metadata.uid}`) : 0;
  if (broken && lastedMs > PATIENCE_MS)
    return stalled("PodCannotStart", `${broken.name} ${problem}`);
  const subject = members.length === 1 ? ", which" : `: ${example.name}`;
  const isWatched = members.every((member) => waitsOnKubelet(observed, member));
  return { ...waitFor("PodNotReady", `${listed(members)}${subject} ${problem}`), isWatched };
}

function waitsOnKubelet(observed: Observed, member: Member): boolean {
  return !member.pod || !isRunning(member.pod) || problemOf(observed, member) === UNPROBED;
}

export function awaitLeftovers({ observed: { leftovers } }: Pass): Outcome {
  if (leftovers.length === 0) return done;
  return { ...waitFor("Removing", `${listed(leftovers)} to be deleted`), isWatched: true };
}
