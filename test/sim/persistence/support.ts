import type { SimulatedClient } from "../world/client.ts";
import type { SimulatedDisk } from "../world/disk.ts";
import type { World } from "../world/world.ts";

export const RDB = "/data/dump.rdb";
export const INCREMENT = "/data/appendonlydir/appendonly.aof.1.incr.aof";
export const AOF_ON = ["--appendonly", "yes"];
export const AOF_ALWAYS = [...AOF_ON, "--appendfsync", "always"];
const BASICS = ["--protected-mode", "no", "--enable-debug-command", "yes", "--save", ""];

/** Starts a server on a disk. It rejects if the server refuses to start. */
export async function boot(world: World, disk: SimulatedDisk, args: readonly string[] = []) {
  const machine = world.addMachine();
  machine.disk = disk;
  await machine.start([...BASICS, ...args]);
  return { machine, client: machine.connect() };
}

export function runAll(client: SimulatedClient, commands: (string | number)[][]) {
  return Promise.all(commands.map((command) => client.call(...command)));
}

/** Waits until no save or rewrite is running or scheduled. */
export function jobsDone(world: World, client: SimulatedClient) {
  return world.until(async () => {
    const info = await client.info("persistence");
    const flags = [
      info.rdb_bgsave_in_progress,
      info.aof_rewrite_in_progress,
      info.aof_rewrite_scheduled,
    ];
    return flags.every((flag) => flag === "0");
  });
}
