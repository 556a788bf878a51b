import type { Member } from "../../cluster/member.ts";

const POLL_MS = 10;

/** SIGTERM on a primary. Resolves once a replica has taken over, or none can. */
export function handOverBeforeExit(member: Member, timeoutMs: number): Promise<void> {
  const { env, handover, topology } = member;
  const deadlineMs = member.nowMs + timeoutMs;
  handover.isLeaving = true;
  return new Promise((resolve) => {
    const poll = (): void => {
      const isPossible =
        topology.myself.isPrimary && member.nowMs < deadlineMs && handover.invite();
      if (isPossible) return void env.clock.after(POLL_MS, poll);
      handover.successor = undefined;
      resolve();
    };
    poll();
  });
}
