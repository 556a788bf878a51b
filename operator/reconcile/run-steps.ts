import { isRejection } from "../kube/api.ts";
import { NameTaken } from "../kube/children.ts";
import { messageOf } from "../support.ts";
import { type Finding, foremost, meanwhile, type Outcome, stalled } from "./outcome.ts";
import type { Pass, Step } from "./pass.ts";

export interface Result {
  /** What keeps the cluster from its spec, if anything does. */
  readonly finding: Finding | undefined;
  readonly hasActed: boolean;
  /** What a step threw. The status reports it, and the queue then backs off. */
  readonly failure?: Error;
}

export async function runSteps(pass: Pass, steps: readonly Step[]): Promise<Result> {
  const findings: Finding[] = [];
  for (const step of steps) {
    let outcome: Outcome;
    try {
      outcome = await step(pass);
    } catch (error) {
      const failure = new Error(`${step.name}: ${messageOf(error)}`, { cause: error });
      outcome = explain(error) ?? { kind: "waiting", reason: "Retrying", message: failure.message };
      if (outcome.reason === "Retrying") {
        return { finding: foremost([...findings, outcome]), hasActed: false, failure };
      }
    }
    if (outcome.kind === "tuned") return { finding: foremost(findings), hasActed: true };
    if (!("reason" in outcome)) continue;
    findings.push(outcome);
    if (outcome.kind === "changed") {
      const type = outcome.reason === "DataLost" ? "Warning" : "Normal";
      await pass.kube.record(type, outcome.reason, outcome.message);
    }
    if (!outcome.continues) break;
  }
  return { finding: foremost(findings), hasActed: findings.at(-1)?.kind === "changed" };
}

/** A change that Kubernetes refuses must not keep us from healing what already runs. */
function explain(error: unknown): Finding | undefined {
  if (error instanceof NameTaken) return stalled("NameTaken", error.message);
  return isRejection(error) ? meanwhile(stalled("Rejected", error.message)) : undefined;
}
