import { expect, test } from "vitest";
import { startShoal } from "../../test/support/processes.ts";
import { dialWithIoredis } from "./ioredis-link.ts";
import { Refusal } from "./link.ts";

test("a link tells a refusal from a broken connection, and never reconnects", async () => {
  const { port } = await startShoal(["--requirepass", "secret"]);
  const link = dialWithIoredis({ host: "127.0.0.1", port });
  await expect(link.call("PING")).rejects.toBeInstanceOf(Refusal);
  expect(await link.call("AUTH", "default", "secret")).toBe("OK");
  expect(await link.call("CONFIG", "GET", "hz")).toEqual(["hz", "10"]);
  await link.call("CLIENT", "KILL", "TYPE", "normal", "SKIPME", "no");
  for (let attempt = 0; attempt < 2; attempt++) {
    await expect(link.call("PING")).rejects.not.toBeInstanceOf(Refusal);
  }
  link.close();
});
