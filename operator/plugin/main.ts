import { Command, InvalidArgumentError, Option } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { messageOf } from "../support.ts";
import { backup } from "./backup.ts";
import { cli } from "./cli.ts";
import { setHibernated } from "./hibernate.ts";
import { restart } from "./restart.ts";
import { status } from "./status.ts";
import { switchover } from "./switchover.ts";
import { openWorkspace, type Workspace } from "./workspace.ts";

const program = new Command("kubectl shoal")
  .description("Inspects and operates RedisClusters.")
  .version(manifest.version)
  .option("-n, --namespace <name>", "the namespace (default: the context's)")
  .option("--context <name>", "the kubeconfig context")
  .option("--kubeconfig <file>", "the kubeconfig file")
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError("Add --help for the usage.");

function workspace(): Promise<Workspace> {
  return openWorkspace(program.opts());
}

function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

function waiting(command: Command, seconds: number): Command {
  return command
    .option("--no-wait", "return once it has been asked for")
    .option("--timeout <seconds>", "how long to wait", wholeNumber, seconds);
}

program
  .command("status")
  .summary("show shards, pods, and what is wrong or awaited")
  .argument("[name]", "a RedisCluster (default: all in the namespace)")
  .addOption(new Option("-o, --output <format>", "the format").choices(["text", "json"]))
  .option("-w, --watch", "show each change, until interrupted")
  .action(async (name, options) => status(await workspace(), name, options));

program
  .command("cli")
  .summary("run one command, or open a prompt")
  .argument("<name>", "a RedisCluster")
  .argument("[words...]", "the command; put -- before it if a word starts with a dash")
  .option("--pod <name>", "start at this pod (default: a primary)")
  .action(async (name, words, options) => cli(await workspace(), name, words, options));

waiting(program.command("switchover"), 120)
  .summary("make a replica the primary of its shard, losing no write")
  .argument("<name>", "a RedisCluster")
  .argument("[pod]", "the replica to promote, or the primary to relieve")
  .option("--shard <index>", "relieve this shard's primary", wholeNumber)
  .action(async (name, pod, options) => switchover(await workspace(), name, { ...options, pod }));

waiting(program.command("restart"), 3600)
  .summary("replace every pod, replicas first")
  .argument("<name>", "a RedisCluster")
  .action(async (name, options) => restart(await workspace(), name, options));

waiting(program.command("backup"), 3600)
  .summary("take a backup now, to the cluster's spec.backup.storage")
  .argument("<name>", "a RedisCluster")
  .option("--name <name>", "the RedisBackup's name (default: a generated one)")
  .action(async (name, options) => backup(await workspace(), name, options));

waiting(program.command("hibernate"), 600)
  .summary("stop every pod, and keep the volumes")
  .argument("<name>", "a RedisCluster")
  .action(async (name, options) => setHibernated(await workspace(), name, true, options));

waiting(program.command("resume"), 3600)
  .summary("wake a hibernated cluster, with its data")
  .argument("<name>", "a RedisCluster")
  .action(async (name, options) => setHibernated(await workspace(), name, false, options));

// A reader such as `head` may leave early.
process.stdout.on("error", () => process.exit());

await program.parseAsync().catch((error) => {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
});
// A tunnel to a node that is cut off would keep us for minutes.
process.stdout.write("", () => process.exit());
