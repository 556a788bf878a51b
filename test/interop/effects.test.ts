import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ResponseReader } from "../../image/protocol/response-reader.ts";
import { CommandGenerator } from "../support/generator/generator.ts";
import { type ServerProcess, startRedis, startShoal } from "../support/processes.ts";

const ARGS = ["--appendonly", "yes", "--appendfsync", "no", "--stream-node-max-entries", "4"];
const RECENT_TIME = /^[1-3]\d{12}$/;

test("generated writes are logged as the commands that Redis logs", async () => {
  // Redis does not replicate a BITFIELD that grows a string and then overflows. We do.
  const commands = new CommandGenerator(1).writes(5000).filter((words) => !words.includes("FAIL"));
  const servers = await Promise.all([startShoal(ARGS), startRedis(ARGS)]);
  const [ours, theirs] = await Promise.all(servers.map((server) => effectsOf(server, commands)));
  expect(theirs.length).toBeGreaterThan(2000);
  expect(ours).toEqual(theirs);
});

async function effectsOf(server: ServerProcess, commands: string[][]) {
  await server.client.pipeline(commands);
  await server.stop();
  const log = readFileSync(join(server.directory, "appendonlydir/appendonly.aof.1.incr.aof"));
  const reader = new ResponseReader();
  reader.feed(log, log.length);
  const effects = [];
  for (let words; (words = reader.next() as string[] | undefined);) {
    const rest = words
      .slice(1)
      .map((word) => (RECENT_TIME.test(word) ? "time" : word.slice(0, 80)));
    const name = words[0].toUpperCase();
    // Redis passes on an ID as the client spelled it, and a condition that it has found to hold.
    if (name === "XCLAIM") rest[4] = rest[4].replace(/-0$/, "");
    effects.push([name, ...(name === "PEXPIREAT" ? rest.slice(0, 2) : rest)].join(" "));
  }
  return effects;
}
