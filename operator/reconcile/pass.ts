import type { BootstrapStatus } from "../api/bootstrap.ts";
import type { Progress, RefusedSetting, Status } from "../api/status.ts";
import type { Jobs } from "../backup/jobs.ts";
import type { Records } from "../backup/records.ts";
import type { Desired } from "../desired.ts";
import type { Environment } from "../environment.ts";
import type { Children } from "../kube/children.ts";
import type { Machines } from "../kube/machines.ts";
import type { Ledger } from "../settings/ledger.ts";
import type { Memory } from "./memory.ts";
import type { Observed } from "./observe/observed.ts";
import type { Outcome } from "./outcome.ts";

/** One attempt to bring one cluster closer to its spec. It may die at any line. */
export interface Pass extends Pick<Environment, "clock" | "random" | "issue"> {
  readonly desired: Desired;
  readonly observed: Observed;
  readonly ledger: Ledger;
  /** The status that the last pass wrote. */
  readonly previous: Status | undefined;
  readonly kube: Children;
  readonly backups: Records;
  readonly jobs: Jobs;
  readonly machines: Machines;
  readonly memory: Memory;
  readonly notes: Notes;
}

/** What steps learn that belongs in the status. */
export interface Notes {
  refusedSettings?: readonly RefusedSetting[];
  lastSwitchover?: string;
  /** Null when the volumes are not stuck. */
  stuckVolumeSize?: string | null;
  bootstrap?: BootstrapStatus;
  progress?: Progress;
  /** Null when there is no schedule. */
  nextBackupAt?: string | null;
  /** The next pass must come by then, even if the cluster is at rest. */
  dueInMs?: number;
}

export type Step = (pass: Pass) => Outcome | Promise<Outcome>;
