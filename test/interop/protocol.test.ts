import { expect, test } from "vitest";
import { startRedis, startShoal } from "../support/processes.ts";

const MALFORMED = [
  "*1\r\n+PING\r\n",
  "*x\r\n",
  "*3000000000\r\n",
  "*1\r\n$-5\r\n",
  "*1\r\n$04\r\nPING\r\n",
  "*1\r\n$2000000000\r\n",
  'SET "open\r\n',
  `*${"1".repeat(70_000)}`,
  "x".repeat(70_000),
];

test("a malformed request gets Redis's error and closes only its own connection", async () => {
  const [shoal, redis] = await Promise.all([startShoal(), startRedis()]);
  for (const request of MALFORMED) {
    const [ours, theirs] = [shoal.connect(), redis.connect()];
    ours.write(request);
    theirs.write(request);
    expect(await ours.read()).toEqual(await theirs.read());
    await ours.closed;
    expect(await shoal.client.call("PING")).toBe("PONG");
  }
});

test("a value far larger than the socket's buffers makes the round trip", async () => {
  const { client } = await startShoal();
  const value = "0123456789\r\n\xff".repeat(1_000_000);
  expect(await client.call("SET", "big", value)).toBe("OK");
  expect((await client.call("GET", "big")) === value).toBe(true);
});
