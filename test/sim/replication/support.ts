import { expect } from "vitest";
import type { Machine } from "../world/machine.ts";
import type { World } from "../world/world.ts";

export function start(world: World, name: string, args = "") {
  const words = `--repl-diskless-sync-delay 0 ${args}`.trim().split(" ");
  return world.startServer(words, name);
}

export async function startReplica(world: World, primary: Machine, name = "replica", args = "") {
  const replica = await start(world, name, `--replicaof ${primary.address} 6379 ${args}`);
  await linked(world, replica);
  return replica;
}

/** A primary with one key, and its replica. */
export async function startPair(world: World, args = "", replicaArgs = args) {
  const primary = await start(world, "primary", args);
  await ask(primary, "SET", "first", "1");
  return { primary, replica: await startReplica(world, primary, "replica", replicaArgs) };
}

/** One command, on a connection of its own. */
export async function ask(machine: Machine, ...words: (string | number)[]) {
  const client = machine.connect();
  try {
    return await client.call(...words);
  } finally {
    client.close();
  }
}

export async function info(machine: Machine) {
  const client = machine.connect();
  return client.info().finally(() => client.close());
}

export async function syncCounts(machine: Machine) {
  const { sync_full, sync_partial_ok } = await info(machine);
  return { full: Number(sync_full), partial: Number(sync_partial_ok) };
}

export function linked(world: World, replica: Machine) {
  const isLinked = async () => (await info(replica)).master_link_status === "up";
  return world.until(isLinked, `${replica.name} to be linked`);
}

export function logged(world: World, text: string) {
  return world.until(() => world.log.some((line) => line.includes(text)), `"${text}" in a log`);
}

export async function expectSameData(world: World, primary: Machine, ...replicas: Machine[]) {
  const place = ({ server: { replication } }: Machine) =>
    `${replication.history.id} ${replication.offset}`;
  for (const replica of replicas) {
    const isLevel = () =>
      replica.server.replication.link?.isUp && place(replica) === place(primary);
    await world.until(isLevel, `${replica.name} to catch up`);
    expect(await ask(replica, "DEBUG", "DIGEST")).toBe(await ask(primary, "DEBUG", "DIGEST"));
  }
}
