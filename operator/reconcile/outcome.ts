/** Every reason that a condition can give. docs/troubleshooting.md has an entry for each. */
export const reasons = [
  "Reconciled",
  "Paused",
  "Serving",
  "NotServing",
  "Retrying",
  "SecretMissing",
  "NameTaken",
  "Rejected",
  "SettingsRefused",
  "PodNotReady",
  "PodCannotStart",
  "Joining",
  "Electing",
  "ShardDown",
  "NoQuorum",
  "DataLost",
  "StrayData",
  "HandingOver",
  "Resharding",
  "SlotMoveFailed",
  "ShrinkWouldNotFit",
  "Removing",
  "Rolling",
  "RollWouldLoseData",
  "Reloading",
  "UserRefused",
  "CertificateRefused",
  "Growing",
  "VolumeCannotGrow",
  "Hibernating",
  "Hibernated",
  "HibernationWouldLoseData",
  "Importing",
  "Following",
  "ImportFailed",
  "ScheduleRefused",
] as const;

export type Reason = (typeof reasons)[number];

/** Why the spec is not reached yet, in the user's words. */
export interface Finding {
  /** `resting` is the spec reached, when that asks for no pods. */
  readonly kind: "changed" | "waiting" | "stalled" | "resting";
  readonly reason: Reason;
  readonly message: string;
  /** Whether the later steps may run all the same. */
  readonly continues?: boolean;
  /** Whether it says nothing of the servers' health, so that any other finding comes first. */
  readonly isBackground?: boolean;
  /** Whether a watch will tell us when the wait is over, so that polling can be slow. */
  readonly isWatched?: boolean;
}

export type Outcome = Finding | { readonly kind: "done" | "tuned" };

/** Nothing is left for this step to do. */
export const done: Outcome = { kind: "done" };

/** It made an improvement that the spec does not ask for, so the cluster stays Ready. */
export const tuned: Outcome = { kind: "tuned" };

/** It acted, so what the pass observed is out of date. The message becomes an Event. */
export function changed(reason: Reason, message: string): Finding {
  return { kind: "changed", reason, message };
}

/** Completes "Waiting for". */
export function waitFor(reason: Reason, what: string): Finding {
  return { kind: "waiting", reason, message: `Waiting for ${what}` };
}

/** Only a person can move this on. The message says how. */
export function stalled(reason: Reason, message: string): Finding {
  return { kind: "stalled", reason, message };
}

/** Reports the finding without holding up the later steps. */
export function meanwhile(finding: Finding): Finding {
  return { ...finding, continues: true };
}

/** As `meanwhile`, for a long wait that must not hide a fault. */
export function inBackground(finding: Finding): Finding {
  return { ...meanwhile(finding), isBackground: true };
}

/** Of several findings, the one to tell the user. */
export function foremost(findings: readonly Finding[]): Finding | undefined {
  const stall = findings.find(({ kind }) => kind === "stalled");
  return stall ?? findings.find(({ isBackground }) => !isBackground) ?? findings[0];
}
