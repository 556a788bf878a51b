import type { Bootstrap } from "../api/bootstrap.ts";
import { type Finding, stalled, waitFor } from "../reconcile/outcome.ts";
import type { Pass } from "../reconcile/pass.ts";
import { Inputs, type Job } from "./job-pod.ts";
import { ownerOf, planShards } from "./jobs.ts";
import type { Source } from "./plan.ts";

/** Starts the job that fills the cluster, or says what it waits for. */
export async function startImport(
  pass: Pass,
  bootstrap: Bootstrap,
  { name, attempt, id }: Pick<Job, "name" | "attempt"> & { id: string },
): Promise<Finding | undefined> {
  const { desired, jobs, observed } = pass;
  const inputs = new Inputs();
  const source = await resolve(pass, bootstrap, inputs);
  if ("reason" in source) return source;
  if (source.kind !== "redis") inputs.storage(source.storage, { readOnly: true });
  const access = inputs.cluster(desired);
  const missing = await jobs.missing(inputs);
  if (missing !== undefined) return waitFor("Importing", missing);
  const saves = observed.servers.some(
    ({ state: { settings } }) => settings.appendonly === "no" && Boolean(settings.save),
  );
  await jobs.start(observed, {
    name,
    attempt,
    owner: ownerOf("RedisCluster", { metadata: desired }),
    inputs,
    plan: { kind: "import", id, source, access, saves, shards: planShards(observed) },
  });
  return undefined;
}

async function resolve(
  { jobs }: Pass,
  { backup, rdb, redis }: Bootstrap,
  inputs: Inputs,
): Promise<Source | Finding> {
  if (rdb) return { kind: "rdb", ...rdb };
  if (redis) {
    const { host, port } = redis;
    return { kind: "redis", endpoint: { host, port }, access: inputs.source(redis) };
  }
  const { name, storage, path } = backup!;
  if (name === undefined) return { kind: "backup", storage: storage!, path: path! };
  const { status } = (await jobs.fetch("RedisBackup", name)) ?? {};
  if (status?.phase === "Failed") {
    return stalled(
      "ImportFailed",
      `The RedisBackup ${name} failed: name another in spec.bootstrap`,
    );
  }
  if (status?.phase !== "Completed") {
    return waitFor("Importing", `the RedisBackup ${name}${status ? " to complete" : ""}`);
  }
  return { kind: "backup", storage: status.storage!, path: status.path! };
}
