import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import Redlock from "redlock";
import { expect, onTestFinished, test } from "vitest";
import { startShoal } from "../support/processes.ts";

test("BullMQ runs prioritised, retried and delayed jobs", async () => {
  const connection = { host: "127.0.0.1", port: (await startShoal()).port };
  const queue = new Queue("work", { connection });
  onTestFinished(() => queue.close());
  await queue.add("later", {}, { priority: 9 });
  await queue.add("sooner", {}, { priority: 1 });
  const delayed = await queue.add("delayed", {}, { delay: 300, priority: 10 });
  const flaky = await queue.add("flaky", { n: 1 }, { attempts: 3, backoff: 20, priority: 10 });

  const started = [];
  const work = async ({ name, attemptsMade, data }) => {
    started.push(name);
    if (name === "flaky" && attemptsMade < 2) throw new Error("not yet");
    return data;
  };
  const worker = new Worker("work", work, { connection });
  onTestFinished(() => worker.close());

  await expect.poll(() => queue.getCompletedCount()).toBe(4);
  expect(started.slice(0, 2)).toEqual(["sooner", "later"]);
  expect(await queue.getJob(flaky.id)).toMatchObject({ attemptsMade: 3, returnvalue: { n: 1 } });
  const { processedOn, timestamp } = await queue.getJob(delayed.id);
  expect(processedOn - timestamp).toBeGreaterThanOrEqual(300);
});

test("Redlock takes, extends and releases a lock on three servers", async () => {
  const servers = await Promise.all([startShoal(), startShoal(), startShoal()]);
  const clients = servers.map(({ port }) => new Redis({ host: "127.0.0.1", port }));
  onTestFinished(() => clients.forEach((client) => client.disconnect()));
  const redlock = new Redlock(clients, { retryCount: 0 });

  const lock = await redlock.lock("resource", 100_000);
  await expect(redlock.lock("resource", 1000)).rejects.toThrow("Exceeded 0 attempts");
  await lock.extend(900_000);
  expect(await clients[0].pttl("resource")).toBeGreaterThan(100_000);
  await lock.unlock();
  expect((await redlock.lock("resource", 100_000)).resource).toEqual(["resource"]);
});
