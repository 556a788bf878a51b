import { describe, expect, it } from "vitest";
import type { Machine } from "../world/machine.ts";
import { simulate } from "../world/world.ts";
import {
  ask,
  expectSameData,
  info,
  logged,
  startPair,
  startReplica,
  syncCounts,
} from "./support.ts";

/** Increments a counter until it is refused. */
async function countUntilRefused(machine: Machine) {
  const client = machine.connect();
  for (let acknowledged = 0; ;) {
    try {
      acknowledged = await client.call("INCR", "n");
    } catch (error) {
      return { acknowledged, refusal: (error as Error).message };
    }
  }
}

describe("FAILOVER", () => {
  it.each([
    ["no", /^READONLY/],
    ["yes", /connection closed/],
  ])("loses no write and copies no data (disconnecting: %s)", (disconnects, expected) =>
    simulate(1, async (world) => {
      const args = `--shoal-disconnect-on-demotion ${disconnects}`;
      const { primary, replica } = await startPair(world, args);
      const other = await startReplica(world, primary, "other");
      world.network.latencyMs = (_, to) => (to === replica.address ? 5 : 0.2);
      const counting = countUntilRefused(primary);
      await world.sleep(50);
      const startMs = world.nowMs;
      await ask(primary, "FAILOVER", "TO", replica.address, 6379);
      const { acknowledged, refusal } = await counting;
      expect(world.nowMs - startMs).toBeLessThan(100);
      expect(refusal).toMatch(expected);
      expect(await ask(replica, "INCR", "n")).toBe(acknowledged + 1);
      await expectSameData(world, replica, primary, other);
      expect(await syncCounts(replica)).toEqual({ full: 0, partial: 1 });
      expect(await syncCounts(primary)).toEqual({ full: 2, partial: 1 });
    }),
  );

  it.each([[["SET", "k", "v"]], [["EVAL", "return redis.call('SET', 'k', 'v')", "0"]]])(
    "sends away a client that comes back to the old primary with %j, and keeps a reader",
    (write) =>
      simulate(1, async (world) => {
        const { primary, replica } = await startPair(world, "--shoal-disconnect-on-demotion yes");
        await ask(primary, "FAILOVER");
        await countUntilRefused(primary);
        expect(await info(replica)).toMatchObject({ role: "master" });
        const [writer, reader] = [primary.connect(), primary.connect()];
        expect(await reader.call("GET", "k")).toBe(null);
        await expect(writer.call(...write)).rejects.toThrow(/^READONLY/);
        await expect(writer.call("PING")).rejects.toThrow("connection closed");
        expect(await reader.call("GET", "k")).toBe(null);
      }),
  );

  it("runs the held writes after all when the replica does not catch up in time", () =>
    simulate(2, async (world) => {
      const { primary, replica } = await startPair(world);
      replica.process.pause();
      await ask(primary, "INCR", "n");
      await ask(primary, "FAILOVER", "TIMEOUT", 500);
      const held = ask(primary, "INCR", "n");
      expect(await ask(primary, "GET", "n")).toBe("1");
      expect(await held).toBe(2);
      expect(await info(primary)).toMatchObject({ master_failover_state: "no-failover" });
    }));

  it("stays the primary when the target refuses, or when the last replica leaves", () =>
    simulate(3, async (world) => {
      const { primary, replica } = await startPair(world);
      await ask(replica, "ACL", "SETUSER", "default", "-psync");
      await ask(primary, "FAILOVER");
      expect(await ask(primary, "INCR", "n")).toBe(1);
      await logged(world, "Failover target rejected psync request");
      await expectSameData(world, primary, replica);

      replica.process.pause();
      await ask(primary, "INCR", "n");
      await ask(primary, "FAILOVER");
      replica.crash();
      expect(await ask(primary, "INCR", "n")).toBe(3);
    }));

  it("unblocks the clients that wait for a key", () =>
    simulate(4, async (world) => {
      const { primary } = await startPair(world);
      const blocked = ask(primary, "BLPOP", "list", 0).catch((error) => error.message);
      await world.until(async () => (await info(primary)).blocked_clients === "1");
      await ask(primary, "FAILOVER");
      expect(await blocked).toMatch(/^UNBLOCKED/);
    }));
});

describe("shutting down", () => {
  it("hands over on SIGTERM, and comes back as a replica without a full sync", () =>
    simulate(5, async (world) => {
      const args = "--shoal-handover-on-shutdown yes --appendonly yes";
      const { primary, replica } = await startPair(world, args);
      const counting = countUntilRefused(primary);
      await world.sleep(50);
      await primary.stop();
      expect(primary.process.exitStatus).toBe(0);
      expect(await ask(replica, "INCR", "n")).toBe((await counting).acknowledged + 1);
      await primary.start();
      await ask(primary, "REPLICAOF", replica.address, 6379);
      await expectSameData(world, replica, primary);
      expect(await syncCounts(replica)).toMatchObject({ full: 0 });
    }));

  it("waits for a slow replica, so that it has every acknowledged write", () =>
    simulate(6, async (world) => {
      const { primary, replica } = await startPair(world);
      world.network.block(primary.address, replica.address);
      await ask(primary, "SET", "big", "x".repeat(1e6));
      const counting = countUntilRefused(primary);
      await world.sleep(20);
      const stopping = primary.stop();
      await world.sleep(3000);
      expect(await info(primary)).toMatchObject({ shoal_not_ready_reason: "shutting down" });
      world.network.heal();
      await stopping;
      expect(await ask(replica, "GET", "n")).toBe(String((await counting).acknowledged));
    }));

  it("stops in the end when a registered handover hangs and the replica is silent", () =>
    simulate(7, async (world) => {
      const args = "--shoal-handover-on-shutdown yes --shutdown-timeout 2";
      const { primary, replica } = await startPair(world, args);
      await world.sleep(100);
      primary.server.shutdown.handOver = () => new Promise(() => {});
      replica.process.pause();
      await ask(primary, "INCR", "n");
      const startMs = world.nowMs;
      await primary.stop();
      expect(Math.round((world.nowMs - startMs) / 1000)).toBe(4);
      await logged(world, "0 of 1 replicas are in sync");
    }));

  it("can be aborted while it waits, and skips the wait with NOW", () =>
    simulate(8, async (world) => {
      const { primary, replica } = await startPair(world);
      replica.process.pause();
      await ask(primary, "INCR", "n");
      await expect(ask(primary, "SHUTDOWN", "ABORT")).rejects.toThrow("No shutdown in progress");
      await expect(ask(primary, "SHUTDOWN", "SAVE", "NOSAVE")).rejects.toThrow("syntax error");
      const waiting = ask(primary, "SHUTDOWN").catch((error) => error.message);
      await logged(world, "Waiting for replicas");
      const held = ask(primary, "INCR", "n");
      await ask(primary, "SHUTDOWN", "ABORT");
      expect([await waiting, await held]).toEqual([expect.stringContaining("Errors trying"), 2]);
      const startMs = world.nowMs;
      await expect(ask(primary, "SHUTDOWN", "NOW", "SAVE")).rejects.toThrow("connection closed");
      expect(world.nowMs - startMs).toBeLessThan(100);
      await primary.start();
      expect(await ask(primary, "GET", "n")).toBe("2");
    }));

  it("follows shutdown-on-sigterm", () =>
    simulate(9, async (world) => {
      const { primary } = await startPair(world, "--shutdown-on-sigterm save now");
      await primary.stop();
      await primary.start();
      expect(await ask(primary, "GET", "first")).toBe("1");
    }));
});
