import type { Reply } from "../../protocol/reply.ts";
import type { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import type { Span } from "../support/collections.ts";
import { beginMembers } from "../support/random-members.ts";

export function writeScore(reply: Reply, score: number | undefined): void {
  if (score === undefined) reply.null();
  else reply.double(score);
}

export function replyRange(
  reply: Reply,
  zset: SortedSet,
  { start, end }: Span,
  { backwards = false, withScores = false },
): void {
  const write = beginMembers(reply, end - start, withScores ? writeScore : undefined);
  zset.range(start, end, backwards, write);
}
