import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { StorageSpec } from "../../api/backup.ts";
import { createLog, realClock } from "../../real.ts";
import { jobPaths, PLAN_VARIABLE } from "../plan.ts";
import { runJob } from "./run-job.ts";
import { connectSocket } from "./sockets.ts";
import type { Storage } from "./storage/storage.ts";
import { VolumeStorage } from "./storage/volume.ts";

async function openStorage({ s3, prefix = "" }: StorageSpec): Promise<Storage> {
  if (s3 === undefined) return new VolumeStorage(join(jobPaths.volume, prefix));
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  const keys = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined;
  const { S3Storage } = await import("./storage/s3.ts");
  return new S3Storage(s3, prefix, keys);
}

const log = createLog("info");
const plan = process.env[PLAN_VARIABLE];
if (plan === undefined) {
  log.fatal("The operator starts this program, to take a backup or to fill a new cluster");
  process.exit(2);
}
// The first process of a container has no default action for it.
process.once("SIGTERM", () => process.exit(143));
const readFile = (path: string): Buffer => readFileSync(path);
const environment = { clock: realClock, log, connect: connectSocket, readFile, openStorage };
const report = await runJob(environment, JSON.parse(plan));
writeFileSync(jobPaths.report, JSON.stringify(report));
process.exit(report.error === undefined ? 0 : 1);
