import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Cluster } from "ioredis";
import { expect, onTestFinished } from "vitest";
import { type ServerProcess, startServer } from "../../support/processes.ts";

/** Long enough that a busy machine fails nobody over by accident. */
const ARGS = "--cluster-enabled yes --cluster-node-timeout 60000 --repl-diskless-sync-delay 0";

export function startNodes(programs: readonly string[], args: readonly string[] = []) {
  return Promise.all(
    programs.map((program) => startServer(program, [...ARGS.split(" "), ...args])),
  );
}

export const addressOf = ({ port }: ServerProcess) => `127.0.0.1:${port}`;
export const idOf = ({ client }: ServerProcess): Promise<string> => client.call("CLUSTER", "MYID");
export const roleOf = async ({ client }: ServerProcess) => (await client.call("ROLE"))[0];

/** `redis-cli --cluster`. Rejects, with its output, if that fails. */
export async function manage(...words: (string | number)[]) {
  const args = ["--cluster", ...words.map(String), "--cluster-yes"];
  const running = promisify(execFile)("redis-cli", args);
  running.child.stdin!.end("yes\n".repeat(10));
  const { stdout } = await running.catch((error) => Promise.reject(new Error(error.stdout)));
  return stdout;
}

/** Every node serves, knows all the others, and has the same map of slots. */
export async function expectAgreement(nodes: readonly ServerProcess[]) {
  const viewOf = async ({ client }: ServerProcess) => {
    const lines: string[] = (await client.call("CLUSTER", "NODES")).trim().split("\n");
    const facts = lines
      .map((line) => line.split(" "))
      .map((words) => [words[0], words[3], ...words.slice(8)].join(" "));
    const isOk = (await client.call("CLUSTER", "INFO")).includes("cluster_state:ok");
    const isSynced = (await client.info("replication")).master_link_status !== "down";
    return isOk && isSynced && facts.length === nodes.length
      ? facts.sort().join("\n")
      : "unsettled";
  };
  await expect
    .poll(async () => [...new Set(await Promise.all(nodes.map(viewOf)))], { interval: 100 })
    .toEqual([expect.not.stringMatching(/^unsettled$/)]);
}

/** Each shard is a primary and its replicas. The slots are split evenly. */
export async function form(shards: readonly (readonly ServerProcess[])[]) {
  const nodes = shards.flat();
  const bound = (index: number) => Math.round((16_384 * index) / shards.length);
  for (const [index, node] of nodes.entries())
    await node.client.call("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
  for (const [index, [primary]] of shards.entries()) {
    await primary.client.call("CLUSTER", "ADDSLOTSRANGE", bound(index), bound(index + 1) - 1);
  }
  for (const [index, node] of nodes.entries()) {
    for (const { port } of nodes.slice(0, index))
      await node.client.call("CLUSTER", "MEET", "127.0.0.1", port);
  }
  for (const [primary, ...replicas] of shards) {
    const id = await idOf(primary);
    for (const { client } of replicas)
      await expect.poll(() => client.call("CLUSTER", "REPLICATE", id)).toBe("OK");
  }
  await expectAgreement(nodes);
}

/** ioredis writing numbered keys. The returned function stops it, and reads them all back. */
export function keepWriting(nodes: readonly ServerProcess[]) {
  const client = new Cluster(nodes.map(({ port }) => ({ host: "127.0.0.1", port })));
  const acknowledged: string[] = [];
  let isStopped = false;
  client.on("error", () => {});
  onTestFinished(() => {
    isStopped = true;
    client.disconnect();
  });
  const writing = (async () => {
    for (let number = 0; !isStopped; number++) {
      const key = `key:${number}`;
      await client.set(key, key).then(
        () => acknowledged.push(key),
        () => {},
      );
      if (number > 300) await new Promise((resolve) => setTimeout(resolve, 20));
    }
  })();
  return async function expectIntact() {
    await expect.poll(() => acknowledged.length).toBeGreaterThan(300);
    isStopped = true;
    await writing;
    expect(await Promise.all(acknowledged.map((key) => client.get(key)))).toEqual(acknowledged);
  };
}
