import { createHash } from "node:crypto";
import { parsePeer } from "../../nodes/cluster-view.ts";
import { formatSlots } from "../../nodes/slots.ts";
import { messageOf, sleep, sum, timestamp } from "../../support.ts";
import type { BackupPlan, Report, ShardPlan } from "../plan.ts";
import { type Connection, signIn } from "./connection.ts";
import type { JobEnvironment } from "./environment.ts";
import { type Manifest, MANIFEST_VERSION, readManifest, writeManifest } from "./manifest.ts";
import { inParallel } from "./parallel.ts";
import { applyRetention } from "./retention.ts";
import type { Storage } from "./storage/storage.ts";

const SHARDS_AT_ONCE = 4;
const CATCH_UP_MS = 60_000;
const POLL_MS = 50;

interface Job {
  readonly environment: JobEnvironment;
  readonly plan: BackupPlan;
  readonly storage: Storage;
}

export async function takeBackup(environment: JobEnvironment, plan: BackupPlan): Promise<Report> {
  const storage = await environment.openStorage(plan.storage);
  // An earlier attempt may have finished without the operator hearing of it.
  const { files } =
    (await readManifest(storage, plan.path)) ?? (await copyAll({ environment, plan, storage }));
  const report = { shards: files.length, bytes: sum(files.map(({ bytes }) => bytes)) };
  if (plan.retention === undefined) return report;
  return applyRetention(storage, plan.path, plan.retention, environment.clock.now()).then(
    (oldestKept) => ({ ...report, oldestKept }),
    (error) => ({ ...report, retentionError: messageOf(error).slice(0, 500) }),
  );
}

async function copyAll(job: Job): Promise<Manifest> {
  const { environment, plan, storage } = job;
  const startedAt = timestamp(environment.clock);
  let files: Manifest["files"];
  try {
    files = await inParallel(plan.shards, SHARDS_AT_ONCE, (shard) => copyShard(job, shard));
    // The operator moves no slots meanwhile, but a person might.
    await inParallel(plan.shards, SHARDS_AT_ONCE, (shard) => askPrimary(job, shard));
    for (const { name, bytes } of files) {
      if ((await storage.size(`${plan.path}/${name}`)) === bytes) continue;
      throw new Error(`the storage did not keep ${name} whole`);
    }
  } catch (error) {
    await discard(job).catch(() => {});
    throw error;
  }
  const manifest: Manifest = {
    version: MANIFEST_VERSION,
    startedAt,
    completedAt: timestamp(environment.clock),
    scheduled: plan.retention !== undefined,
    files,
  };
  await writeManifest(storage, plan.path, manifest);
  return manifest;
}

/** A job on a node that was cut off can fail after its successor has completed. */
async function discard({ plan, storage }: Job): Promise<void> {
  if ((await readManifest(storage, plan.path)) === undefined) await storage.removeFolder(plan.path);
}

async function copyShard(job: Job, shard: ShardPlan): Promise<Manifest["files"][number]> {
  const { environment, plan, storage } = job;
  const name = `shard-${shard.index}.rdb`;
  const position = await askPrimary(job, shard);
  const server = await signIn(environment, shard.replica ?? shard.primary, plan.access);
  const hash = createHash("sha256");
  let bytes = 0;
  async function* measured(): AsyncGenerator<Buffer> {
    for await (const chunk of server.snapshot()) {
      hash.update(chunk);
      bytes += chunk.length;
      yield chunk;
    }
  }
  try {
    if (shard.replica) await awaitPosition(environment, server, position);
    await server.call("REPLCONF", "rdb-only", "1");
    await server.requestSnapshot();
    await storage.write(`${plan.path}/${name}`, measured());
  } finally {
    server.close();
  }
  environment.log.info({ file: name, bytes, from: server.name }, "Copied");
  return { name, slots: shard.slots, bytes, sha256: hash.digest("hex") };
}

interface Position {
  readonly id: string | undefined;
  readonly offset: number;
}

/** Checks that the shard is as it was planned, and returns how far its writes have come. */
async function askPrimary({ environment, plan }: Job, shard: ShardPlan): Promise<Position> {
  const primary = await signIn(environment, shard.primary, plan.access);
  try {
    const info = await primary.info("replication");
    if (info.role !== "master") throw new Error(`shard ${shard.index} changed its primary`);
    if (shard.slots !== undefined) {
      const peers = (await primary.call("CLUSTER", "NODES")).trim().split("\n").map(parsePeer);
      const slots = formatSlots(peers.find(({ isMyself }) => isMyself)?.slots ?? []);
      if (slots !== shard.slots) throw new Error(`the slots of shard ${shard.index} changed`);
    }
    return { id: info.master_replid, offset: Number(info.master_repl_offset) };
  } finally {
    primary.close();
  }
}

/** A backup holds every write that was acknowledged before it began. */
async function awaitPosition(
  { clock }: JobEnvironment,
  replica: Connection,
  { id, offset }: Position,
): Promise<void> {
  for (const startMs = clock.monotonic(); clock.monotonic() - startMs < CATCH_UP_MS;) {
    const info = await replica.info("replication");
    if (info.master_replid === id && Number(info.slave_repl_offset) >= offset) return;
    await sleep(clock, POLL_MS);
  }
  throw new Error(`${replica.name} did not catch up with its primary`);
}
