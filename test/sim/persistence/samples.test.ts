/** Files that other servers wrote. SHOAL_RDB_SAMPLES names their folder; see docs/persistence.md. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { SimulatedClient } from "../world/client.ts";
import { SimulatedDisk } from "../world/disk.ts";
import { simulate, type World } from "../world/world.ts";
import { AOF_ON, boot, RDB } from "./support.ts";

const folder = process.env.SHOAL_RDB_SAMPLES;

const REFUSALS: [RegExp, RegExp][] = [
  [/module2/, /module data of type ".+".*key ".+"/],
  [/module-aux/, /module data of type ".+"/],
  [/-ttl\(/, /per-field expiry.*key ".+"/],
  [/HPEXPIREAT/, /Unknown command 'H(PEXPIREAT|PERSIST)'.*key ".+".*per-field expiry/],
];

function samples() {
  if (folder === undefined) return [];
  const lines = readFileSync(join(folder, "MANIFEST.tsv"), "utf8").trimEnd().split("\n");
  const [names, ...rows] = lines.map((line) => line.split("\t"));
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at] ?? ""])));
}

function open(world: World, path: string) {
  const disk = new SimulatedDisk();
  const isAof = path.endsWith(".aof");
  disk.write(isAof ? "/data/appendonly.aof" : RDB, readFileSync(path));
  return boot(world, disk, isAof ? AOF_ON : []);
}

/** For the files that Redis 7.0 cannot load, and so gave no digest of. */
async function expectListedContents(client: SimulatedClient, path: string) {
  for (const item of JSON.parse(readFileSync(path, "utf8"))) {
    if (item.type === "set") {
      expect((await client.call("SMEMBERS", item.key)).toSorted()).toEqual(item.members);
    } else if (item.type === "functions") {
      expect(await client.call("FUNCTION", "LIST", "WITHCODE")).toEqual([
        expect.arrayContaining([item.functionsLua]),
      ]);
    } else if (item.type === "stream") {
      const messages = item.entries.flatMap((node: any) => node.msgs);
      const entries = messages.map((it: any) => [it.id, Object.entries(it.fields).flat()]);
      expect(await client.call("XRANGE", item.key, "-", "+")).toEqual(entries);
      for (const { name, pending } of item.groups) {
        const found = await client.call("XPENDING", item.key, name, "-", "+", 1000);
        expect(found.map(([id]: string[]) => id)).toEqual(pending.map((it: any) => it.id));
      }
    } else {
      expect(item.type).toBe("aux");
    }
  }
}

describe.skipIf(folder === undefined)("the samples in SHOAL_RDB_SAMPLES", () => {
  test.each(samples())("$source/$file loads as listed, or is refused by name", (sample) =>
    simulate(1, async (world) => {
      const path = join(folder!, sample.source, sample.file);
      const refusal = REFUSALS.find(([mark]) => mark.test(sample.encodings + sample.features));
      if (refusal !== undefined) return expect(open(world, path)).rejects.toThrow(refusal[1]);
      const { client } = await open(world, path);
      const digest = sample["debug_digest_7.0.15"];
      if (digest !== "") {
        await world.sleep(1000);
        return expect(await client.call("DEBUG", "DIGEST")).toBe(digest);
      }
      const { rdb_last_load_keys_loaded: loaded, rdb_last_load_keys_expired: expired } =
        await client.info();
      expect(Number(loaded) + Number(expired)).toBe(Number(sample.keys_in_file));
      const listing = path.replace(/\.rdb$/, ".json");
      if (existsSync(listing)) await expectListedContents(client, listing);
    }),
  );
});
