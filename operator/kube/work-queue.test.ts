import { expect, test } from "vitest";
import { simulate, type World } from "../../test/sim/world/world.ts";
import { type Worker, WorkQueue } from "./work-queue.ts";

function startQueue(world: World, concurrency: number, work: Worker) {
  const { clock, random } = world.outside.process.host;
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const queue = new WorkQueue({ clock, random, log }, concurrency, work);
  queue.start();
  return queue;
}

test("events that arrive during a key's work lead to one more run, after it", () =>
  simulate(1, async (world) => {
    const starts: number[] = [];
    const queue = startQueue(world, 4, async () => {
      starts.push(world.nowMs);
      await world.sleep(100);
      return undefined;
    });
    for (let count = 0; count < 5; count++) queue.wake("a");
    await world.sleep(1000);
    expect(starts).toEqual([0, 100]);
  }));

test("failures back off to a limit, and a success starts afresh", () =>
  simulate(1, async (world) => {
    const starts: number[] = [];
    startQueue(world, 1, async () => {
      if (starts.push(world.nowMs) !== 12) throw new Error("no");
      return 0;
    }).wake("a");
    await world.until(() => starts.length >= 14);
    const gapBefore = (run: number) => starts[run] - starts[run - 1];
    expect(gapBefore(1)).toBeLessThanOrEqual(100);
    expect(gapBefore(11)).toBeGreaterThanOrEqual(8000);
    expect(gapBefore(11)).toBeLessThanOrEqual(10_000);
    expect(gapBefore(13)).toBeLessThanOrEqual(100);
  }));

test("a key that something happened to does not wait behind the routine checks", () =>
  simulate(1, async (world) => {
    const order: string[] = [];
    const queue = startQueue(world, 1, async (key) => {
      order.push(key);
      await world.sleep(10);
      return 1;
    });
    for (let index = 0; index < 50; index++) queue.wake(`old-${index}`);
    await world.sleep(1005);
    order.length = 0;
    queue.wake("new");
    await world.sleep(30);
    expect(order).toContain("new");
  }));
