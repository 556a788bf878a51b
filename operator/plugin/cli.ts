import { createInterface } from "node:readline";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { messageOf } from "../support.ts";
import { dialerFor } from "./connection.ts";
import { describeReply, describeText, rawReply, splitLine } from "./reply-text.ts";
import { errorIn, type Reply, type Word } from "./resp.ts";
import { Router } from "./router.ts";
import type { Workspace } from "./workspace.ts";

const ANSWERED_WITH_TEXT = /^(info|lolwut|cluster (info|nodes)|client (info|list)|\w+ doctor)\b/i;
const ANSWERED_FOR_EVER = /^([ps]?subscribe|monitor)$/i;

export async function cli(
  workspace: Workspace,
  name: string,
  words: readonly string[],
  { pod }: { pod?: string },
): Promise<void> {
  const cluster = await workspace.cluster(name);
  const podAt = async (host: string): Promise<string | undefined> => {
    const found = (await workspace.pods(cluster)).find(
      ({ metadata, status }) => status?.podIP === host || metadata.name === host.split(".")[0],
    );
    return found?.metadata.name;
  };
  // The password goes only to the cluster's own pods.
  if (pod !== undefined && (await podAt(pod)) !== pod) throw new Error(`${name} has no pod ${pod}`);
  const router = new Router(pod ?? anyPrimary(cluster), await dialerFor(workspace, cluster), podAt);
  if (words.length > 0) await run(router, words);
  else await prompt(router);
}

function anyPrimary({ metadata, status }: RedisCluster): string {
  const pods = status?.topology?.flatMap((shard) => shard.pods) ?? [];
  const primary = pods.find(({ role, ready }) => role === "primary" && ready);
  if (primary !== undefined) return primary.name;
  const reason = status?.message ?? "no operator has seen it";
  throw new Error(`${metadata.name} has no primary that is ready (${reason}); try --pod`);
}

/** Also reads a script from a pipe, which stops at a broken connection or a line it cannot split. */
async function prompt(router: Router): Promise<void> {
  const { stdin, stdout } = process;
  const lines = createInterface({ input: stdin, output: stdin.isTTY ? stdout : undefined });
  let isOpen = stdin.isTTY;
  const ask = (): void => {
    lines.setPrompt(`${router.pod}> `);
    if (isOpen) lines.prompt();
  };
  lines.once("close", () => (isOpen = false)).once("SIGINT", () => process.exit());
  ask();
  for await (const line of lines) {
    if (/^\s*(quit|exit)\s*$/i.test(line)) break;
    try {
      if (line.trim() !== "") await run(router, splitLine(line));
    } catch (error) {
      if (!stdin.isTTY) throw error;
      console.error(`error: ${messageOf(error)}`);
    }
    if (stdin.isTTY) process.exitCode = 0;
    ask();
  }
}

async function run(router: Router, words: readonly Word[]): Promise<void> {
  const reply = await router.call(words);
  print(reply, ANSWERED_WITH_TEXT.test(words.slice(0, 2).join(" ")));
  if (errorIn(reply) !== undefined) process.exitCode = 1;
  else if (ANSWERED_FOR_EVER.test(String(words[0]))) while (true) print(await router.read());
}

function print(reply: Reply, isText = false): void {
  if (!process.stdout.isTTY) process.stdout.write(rawReply(reply));
  else console.log(isText && Buffer.isBuffer(reply) ? describeText(reply) : describeReply(reply));
}
