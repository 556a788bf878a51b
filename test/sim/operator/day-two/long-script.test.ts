import { expect, test } from "vitest";
import { onKubernetes } from "../../kubernetes/kubernetes.ts";
import { uidsOf } from "../support.ts";
import { standalone } from "./support.ts";

const POD = "cache-shard-0-0";

test("a pod that runs a long script is alive but not ready, until the script ends", () =>
  onKubernetes(1, async (kubernetes, world) => {
    const config = { "busy-reply-threshold": 1 };
    const cache = await kubernetes.deploy({ ...standalone, config });
    const uids = uidsOf(cache);
    const [caller, other] = [await cache.connect(POD), await cache.connect(POD)];
    const probe = (path: string) =>
      new Promise<string>((resolve) => {
        const address = { host: cache.running(POD).machine.address, port: 9121 };
        const connection = world.outside.process.host.network.connect(address, {
          data: (bytes, length) => resolve(bytes.toString("latin1", 0, length)),
          closed: () => resolve("closed"),
        });
        connection.write(Buffer.from(`GET ${path} HTTP/1.1\r\n\r\n`));
      });

    const ended = caller.call("EVAL", "while true do end", 0).catch(String);
    await world.until(async () => (await probe("/readyz")).includes(" 503 "));
    expect(await probe("/readyz")).toContain("busy running a script");
    expect(await probe("/livez")).toContain(" 200 ");

    await other.call("SCRIPT", "KILL");
    expect(await ended).toContain("Script killed");
    expect(await probe("/readyz")).toContain(" 200 ");
    await cache.ready();
    expect(uidsOf(cache)).toEqual(uids);
  }));
