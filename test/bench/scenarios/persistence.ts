import { type BenchServer, timed, until, valueFor } from "../lab.ts";
import { scenario } from "../scenario.ts";

const MEGABYTE = 1024 * 1024;

async function isSaving(server: BenchServer) {
  return (await server.client.info("persistence")).rdb_bgsave_in_progress === "1";
}

export const times = scenario({
  rows: {
    save: { title: "Time to save", unit: "ms", maxRatio: 1.25 },
    load: { title: "Time to start and load", unit: "ms", maxRatio: 1.25 },
    sync: { title: "Time for a full sync", unit: "ms", maxRatio: 1.25 },
  },
  async measure(lab) {
    const first = await lab.start();
    await first.fill();
    const save = await timed(async () => {
      await first.call("BGSAVE");
      await until(async () => !(await isSaving(first)));
    });
    await first.stop();
    const primary = await lab.start(["--repl-diskless-sync-delay", "0"], {
      directory: first.directory,
    });
    const replica = await lab.start([], { underTest: false });
    const sync = await timed(async () => {
      await replica.call("REPLICAOF", "127.0.0.1", primary.port);
      await until(
        async () => (await replica.client.info("replication")).master_link_status === "up",
      );
    });
    if ((await replica.call("DBSIZE")) !== (await primary.call("DBSIZE")))
      throw new Error("keys were lost");
    return { save, load: primary.startupMs, sync };
  },
});

export const saveUnderWrites = scenario({
  rows: { extra: { title: "Extra memory during BGSAVE under writes", unit: "MB", maxRatio: 0.25 } },
  async measure(lab) {
    const server = await lab.start();
    await server.fill();
    const command = ["SET", "key:__rand_int__", valueFor(1)];
    await server.load({ requests: 500_000, command });
    lab.background(server, { command });
    const before = server.familyBytes;
    let peak = before;
    await server.call("BGSAVE");
    await until(async () => {
      peak = Math.max(peak, server.familyBytes);
      return !(await isSaving(server));
    }, 20);
    return { extra: (peak - before) / MEGABYTE };
  },
});
