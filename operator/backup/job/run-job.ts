import { messageOf } from "../../support.ts";
import type { ImportPlan, Plan, Report } from "../plan.ts";
import { type JobEnvironment, PassingFailure } from "./environment.ts";
import { follow } from "./follow.ts";
import { restore } from "./restore.ts";
import { takeBackup } from "./take-backup.ts";
import { Targets } from "./targets.ts";

/** A termination message holds 4 KiB. */
const MAX_ERROR_LENGTH = 600;

/** It never throws. The process must end afterwards, which closes whatever is still open. */
export async function runJob(environment: JobEnvironment, plan: Plan): Promise<Report> {
  try {
    if (plan.kind === "backup") return await takeBackup(environment, plan);
    await runImport(environment, plan);
    return {};
  } catch (error) {
    const { name, code } = error as NodeJS.ErrnoException;
    const message = (messageOf(error) || code || name).slice(0, MAX_ERROR_LENGTH);
    environment.log.error({ error: message }, "Failed");
    return { error: message, isPassing: error instanceof PassingFailure };
  }
}

async function runImport(environment: JobEnvironment, plan: ImportPlan): Promise<void> {
  const { source } = plan;
  const targets = new Targets(environment, plan);
  if (source.kind === "redis") await follow(environment, source, targets);
  else await restore(environment, source, targets);
  await targets.complete();
}
