import { isUnderWay } from "../../../nodes/cluster-view.ts";
import { countSlots, firstSlots } from "../../../nodes/slots.ts";
import { listed, sum } from "../../../support.ts";
import { isAvailable } from "../../observe/health.ts";
import {
  type ClusterShard,
  isServing,
  isSynced,
  isTerminating,
  type Member,
} from "../../observe/observed.ts";
import {
  changed,
  done,
  type Finding,
  meanwhile,
  type Outcome,
  stalled,
  waitFor,
} from "../../outcome.ts";
import type { Pass } from "../../pass.ts";
import { type Move, planSlotMoves } from "../../plan/slot-moves.ts";
import { waitForPods } from "../await-pods.ts";
import { awaitAgreement } from "./agreement.ts";

/** The most that one failure can undo, and the grain of the progress that users see. */
const SLOTS_PER_MOVE = 2048;
const RETRY_AFTER_MS = 2000;

export async function rebalanceSlots(pass: Pass): Promise<Outcome> {
  const { desired, observed } = pass;
  const { nodes, shards } = observed.cluster;
  const busy = nodes.filter(({ view }) => view.moves.some((it) => it.isExport && isUnderWay(it)));
  if (busy.length > 0) return waitFor("Resharding", `${listed(busy)} to finish moving slots`);
  const moves = planSlotMoves(shards, desired.shards);
  if (moves.length === 0) return done;
  if (!isAvailable(observed)) return waitFor("Resharding", "every slot to be served");
  // The later steps go on, because the cure may be a roll to a higher memory limit.
  const refusal = checkRoom(shards, moves);
  if (refusal !== undefined) return meanwhile(refusal);

  const byIndex = new Map<number | undefined, ClusterShard>(shards.map((it) => [it.index, it]));
  const ends = ({ from, to }: Move): ClusterShard[] => [byIndex.get(from)!, byIndex.get(to)!];
  const possible = moves.filter((move) => ends(move).every((it) => isFit(pass, it)));
  if (possible.length === 0)
    return waitForPods(
      pass,
      ends(moves[0]).flatMap((it) => laggards(pass, it)),
    );
  const agreement = awaitAgreement(pass);
  if (agreement.kind !== "done") return agreement;
  // A source streams to one target at a time, but several can feed the same target.
  const batch = [...Map.groupBy(possible, ({ from }) => from).values()].map(([first]) => first);
  return start(
    pass,
    batch.map((move) => ({ ...move, ends: ends(move) })),
  );
}

async function start(
  { memory }: Pass,
  batch: (Move & { ends: ClusterShard[] })[],
): Promise<Finding> {
  const steps: string[] = [];
  let failure: Finding | undefined;
  for (const { ends, slots, from, to } of batch) {
    const [source, target] = ends.map(({ primary }) => primary!);
    const part = firstSlots(slots, SLOTS_PER_MOVE);
    const attempts = source.view.moves.filter(
      (it) => it.isExport && it.slots[0]?.[0] === part[0][0],
    );
    const failed = attempts.filter(({ state }) => state === "failed");
    const why = `another try at moving slots from shard ${from} to ${to}: ${failed[0]?.message}`;
    if (
      failed.length > 0 &&
      memory.lastedMs(`pause before moving ${part[0][0]}`) < RETRY_AFTER_MS
    ) {
      failure ??= waitFor("SlotMoveFailed", why);
      continue;
    }
    await source.session.call(
      "CLUSTER",
      "MIGRATESLOTS",
      "SLOTSRANGE",
      ...part.flat(),
      "NODE",
      target.id,
    );
    memory.forget(`pause before moving ${part[0][0]}`);
    steps.push(`${countSlots(part)} slots from shard ${from} to ${to}`);
  }
  return failure && steps.length === 0
    ? failure
    : changed("Resharding", `Moving ${steps.join(", ")}`);
}

/** Slots go only between shards that have as many synced copies as the spec promises. */
function isFit({ desired }: Pass, { primary, replicas, isWanted }: ClusterShard): boolean {
  if (primary === undefined || !isServing(primary) || isTerminating(primary)) return false;
  return replicas.every(isSynced) && (!isWanted || replicas.length >= desired.replicasPerShard);
}

function laggards(pass: Pass, shard: ClusterShard): Member[] {
  if (isFit(pass, shard)) return [];
  const { primary, replicas, members } = shard;
  const isFine = (member: Member): boolean =>
    member === primary
      ? isServing(primary) && !isTerminating(primary)
      : replicas.some((it) => it === member && isSynced(it));
  const all = [...new Set([...members, ...replicas, ...(primary ? [primary] : [])])];
  return all.filter((member) => !isFine(member));
}

/** Estimates each staying shard's size after a shrink, taking its sources' slots as equally full. */
function checkRoom(shards: readonly ClusterShard[], moves: readonly Move[]): Finding | undefined {
  if (shards.every(({ isWanted, slots }) => isWanted || slots.length === 0)) return undefined;
  const bytesOf = ({ from, slots }: Move): number => {
    const source = shards.find(({ index }) => index === from);
    return (
      ((source?.primary?.state.datasetBytes ?? 0) * countSlots(slots)) /
      countSlots(source?.slots ?? slots)
    );
  };
  for (const { index, primary } of shards) {
    const incoming = sum(moves.filter(({ to }) => to === index).map(bytesOf));
    const limit = Number(primary?.state.settings.maxmemory ?? 0);
    if (limit === 0 || incoming === 0 || (primary?.state.datasetBytes ?? 0) + incoming <= limit)
      continue;
    return stalled(
      "ShrinkWouldNotFit",
      `Shard ${index} would outgrow its maxmemory of ${Math.round(limit / 2 ** 20)} MiB. ` +
        "Raise the memory limit or maxmemory, delete data, or keep more shards",
    );
  }
  return undefined;
}
