import { expect, test } from "vitest";
import { simulate } from "./world/world.ts";

const KEYS = 5000;

/** The most that one turn frees, on a server whose clock moves on so much at each reading. */
function mostFreedInATurn(msPerReading: number, command: (key: string) => string[]) {
  return simulate(1, async (world) => {
    const machine = await world.startServer();
    const client = machine.connect();
    const keys = Array.from({ length: KEYS }, (_, index) => `key:${index}`);
    await Promise.all(keys.map((key) => client.call("SET", key, "value")));
    const { host, store } = machine.server;
    const { heap } = store.memory;
    const fullBytes = heap.usedBytes;
    let slownessMs = 0;
    const { monotonic } = host.clock;
    host.clock.monotonic = () => monotonic() + (slownessMs += msPerReading);
    const replies = Promise.all(keys.map((key) => client.call(...command(key))));
    let most = 0;
    let before = fullBytes;
    const { free } = heap;
    let turnMs = 0;
    heap.free = (ref) => {
      if (world.nowMs !== turnMs) [turnMs, before] = [world.nowMs, heap.usedBytes];
      free.call(heap, ref);
      most = Math.max(most, before - heap.usedBytes);
    };
    await replies;
    await world.until(() => heap.usedBytes < fullBytes / 10);
    return most;
  });
}

test.each([
  ["a lazy flush", () => ["FLUSHALL", "ASYNC"]],
  ["mass expiry", (key: string) => ["PEXPIRE", key, "60000"]],
])("%s does less in each turn while the server is slow", async (_, command) => {
  const [quick, slow] = [await mostFreedInATurn(0, command), await mostFreedInATurn(1, command)];
  expect(slow).toBeLessThan(quick / 4);
});
