import { describe, expect, it } from "vitest";
import { simulate, type World } from "../world/world.ts";
import {
  ask,
  expectSameData,
  info,
  linked,
  logged,
  start,
  startPair,
  syncCounts,
} from "./support.ts";

async function startWithSecret(world: World, name: string, secret: string, args = "") {
  const machine = await start(world, name, args);
  machine.disk.write("/data/secret", secret);
  await ask(machine, "CONFIG", "SET", "shoal-peer-secret-file", "secret");
  return machine;
}

describe("with a peer secret", () => {
  it("links servers that share it, through each step of changing it", () =>
    simulate(1, async (world) => {
      const primary = await startWithSecret(world, "primary", "old\n");
      const replica = await startWithSecret(world, "replica", "old");
      await ask(replica, "REPLICAOF", primary.address, 6379);
      for (const secrets of ["old\nnew", "new\nold", "new"]) {
        for (const machine of [primary, replica]) {
          machine.disk.write("/data/secret", secrets);
          machine.server.replication.reloadSecrets();
          await ask(primary, "CLIENT", "KILL", "TYPE", "replica");
          await ask(primary, "INCR", "n");
          await expectSameData(world, primary, replica);
        }
      }
    }));

  it("shows no password to a primary of another installation", () =>
    simulate(2, async (world) => {
      const stranger = await startWithSecret(world, "stranger", "theirs");
      const replica = await startWithSecret(world, "replica", "ours", "--masterauth hunter2");
      await ask(replica, "REPLICAOF", stranger.address, 6379);
      await logged(world, "do not share a peer secret");
      expect(await ask(stranger, "INFO", "commandstats")).not.toMatch(/auth|psync/);
    }));

  it("refuses another node at the expected node's address, and follows that node to a new one", () =>
    simulate(3, async (world) => {
      const [primary, other, replica] = await Promise.all(
        ["primary", "other", "replica"].map((name) => startWithSecret(world, name, "shared")),
      );
      const nodeId = primary.server.identity.runId;
      replica.server.replication.follow({ host: other.address, port: 6379, nodeId });
      await logged(world, `node ${nodeId} was expected at this address`);
      replica.server.replication.follow({ host: primary.address, port: 6379, nodeId });
      await linked(world, replica);
      expect(await syncCounts(other)).toEqual({ full: 0, partial: 0 });
    }));

  it("still follows the successor of a FAILOVER after that has restarted", () =>
    simulate(9, async (world) => {
      const [first, second] = await Promise.all(
        ["first", "second"].map((name) => startWithSecret(world, name, "shared")),
      );
      await ask(second, "REPLICAOF", first.address, 6379);
      await linked(world, second);
      await ask(first, "FAILOVER");
      await linked(world, first);
      await second.stop();
      await second.start(["--protected-mode", "no", "--shoal-peer-secret-file", "secret"]);
      await ask(second, "SET", "after", "restart");
      await world.until(async () => (await ask(first, "GET", "after")) === "restart");
      expect(await info(first)).toMatchObject({ master_link_status: "up" });
    }));

  it("serves a plain replica, and imports from a plain source, only when told to", () =>
    simulate(4, async (world) => {
      const guarded = await startWithSecret(world, "guarded", "ours");
      await expect(ask(guarded, "PSYNC", "?", -1)).rejects.toThrow(/must prove the peer secret/);
      await ask(guarded, "CONFIG", "SET", "shoal-allow-plain-replicas", "yes");
      expect(await ask(guarded, "PSYNC", "?", -1)).toMatch(/^FULLRESYNC/);

      const source = await start(world, "source");
      await ask(guarded, "REPLICAOF", source.address, 6379);
      await logged(world, "do not share a peer secret");
      await ask(guarded, "CONFIG", "SET", "shoal-import-source", `${source.address} 6379`);
      await linked(world, guarded);
    }));
});

it("takes the primary's password from a file, and keeps it when the file goes bad", () =>
  simulate(5, async (world) => {
    const primary = await start(world, "primary", "--requirepass right");
    const replica = await start(world, "replica", `--replicaof ${primary.address} 6379`);
    replica.disk.write("/data/password", "wrong\n");
    await ask(replica, "CONFIG", "SET", "shoal-masterauth-file", "password");
    await logged(world, "Unable to AUTH to MASTER");
    const { replication } = replica.server;
    replica.disk.write("/data/password", "right\n");
    replication.reloadSecrets();
    replica.disk.write("/data/password", "");
    expect(() => replication.reloadSecrets()).toThrow("the file is empty");
    await linked(world, replica);
    expect(await ask(replica, "CONFIG", "GET", "masterauth")).toEqual(["masterauth", ""]);
  }));

describe("shoal-refuse-empty-primary", () => {
  const refusing = "--shoal-refuse-empty-primary yes --repl-backlog-size 16kb --repl-backlog-ttl 1";

  it("keeps a replica's data from a primary that came back empty, even once that has new keys", () =>
    simulate(6, async (world) => {
      const { primary, replica } = await startPair(world, refusing);
      primary.crash();
      await primary.start();
      await ask(primary, "SET", "new", "1");
      await world.sleep(5000);
      expect(await ask(replica, "KEYS", "*")).toEqual(["first"]);
      expect((await info(replica)).shoal_not_ready_reason).toContain("came back empty");
      expect(await info(primary)).toMatchObject({ shoal_started_empty: "1" });
      await ask(replica, "CONFIG", "SET", "shoal-refuse-empty-primary", "no");
      await expectSameData(world, primary, replica);
    }));

  it("accepts a primary that was flushed while the replica was away", () =>
    simulate(7, async (world) => {
      const { primary, replica } = await startPair(world, refusing);
      replica.process.pause();
      await ask(primary, "CLIENT", "KILL", "TYPE", "replica");
      await logged(world, "backlog freed");
      await ask(primary, "FLUSHALL");
      replica.process.resume();
      await expectSameData(world, primary, replica);
    }));

  it("lets a replica be moved to another primary, unless that one has no keys", () =>
    simulate(8, async (world) => {
      const { replica } = await startPair(world, refusing);
      const other = await start(world, "other");
      await ask(replica, "REPLICAOF", other.address, 6379);
      await logged(world, "came back empty");
      expect(await ask(replica, "KEYS", "*")).toEqual(["first"]);
      await ask(other, "SET", "theirs", "1");
      await expectSameData(world, other, replica);
    }));
});
