import type { SeededRandom } from "../../../support/seeded-random.ts";
import type { RunningPod } from "../../kubernetes/pod.ts";
import type { Spec } from "../plan.ts";
import type { Stage } from "../stage.ts";

export type Mend = () => void;

export interface Fault {
  readonly name: string;
  /** Whether it may cost Async a write. The others are planned, or touch only the control plane. */
  readonly isAbrupt?: boolean;
  /** How often it is picked, against 1 for most. */
  readonly weight?: number;
  suits?(spec: Spec): boolean;
  /** A fault that lasts returns what ends it. */
  strike(stage: Stage, victim: RunningPod, random: SeededRandom): Mend | void;
}

export const namesOf = (pods: Iterable<RunningPod>) => [...pods].map(({ machine }) => machine.name);

export function allOf(...mends: Mend[]): Mend {
  return () => mends.forEach((mend) => mend());
}
