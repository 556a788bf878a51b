import { readFileSync } from "node:fs";
import { onTestFinished } from "vitest";
import type { JobEnvironment } from "../../../operator/backup/job/environment.ts";
import { runJob } from "../../../operator/backup/job/run-job.ts";
import { connectSocket } from "../../../operator/backup/job/sockets.ts";
import { S3Storage } from "../../../operator/backup/job/storage/s3.ts";
import { VolumeStorage } from "../../../operator/backup/job/storage/volume.ts";
import type { Access, Plan, ShardPlan, Source } from "../../../operator/backup/plan.ts";
import { createLog, realClock } from "../../../operator/real.ts";
import { type ServerProcess, startShoal } from "../../support/processes.ts";
import { S3_KEYS } from "../../support/s3.ts";
import { parseInfo } from "../../support/wire.ts";

export const at = ({ port }: { port: number }) => ({ host: "127.0.0.1", port });

/** A claim's name is the folder that stands in for it. */
export const volume = (claimName: string) => ({ volume: { claimName } });

/** The real job, in this process. Its connections end with the test, as they would with its pod. */
export function run(plan: Plan) {
  const channels: { close(): void }[] = [];
  onTestFinished(() => channels.forEach((channel) => channel.close()));
  const environment: JobEnvironment = {
    clock: realClock,
    log: createLog("silent"),
    connect(...args) {
      const channel = connectSocket(...args);
      channels.push(channel);
      return channel;
    },
    readFile: (path) => readFileSync(path),
    openStorage: async ({ s3, volume: claim }) =>
      s3 ? new S3Storage(s3, "", S3_KEYS) : new VolumeStorage(claim!.claimName),
  };
  return runJob(environment, plan);
}

export function load(source: Source, shards: ShardPlan[], access: Access = {}) {
  return run({ kind: "import", id: "test", source, shards, access, saves: false });
}

export async function startTarget(args: string[] = []) {
  const target = await startShoal(["--shoal-import", "yes", ...args]);
  return { target, shards: [{ index: 0, primary: at(target) }] };
}

export async function noteOf({ client }: ServerProcess) {
  return JSON.parse(parseInfo(await client.call("INFO", "shoal")).shoal_import_note ?? "{}");
}

export function setImport({ client }: ServerProcess, value: string) {
  return client.call("CONFIG", "SET", "shoal-import", value);
}
