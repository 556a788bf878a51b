import { spawn } from "node:child_process";
import { cpSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { reservePort } from "../support/ports.ts";
import { startServer, temporaryDirectory } from "../support/processes.ts";
import { ROOT, run, runOutside } from "./support/commands.ts";
import { createNamespace } from "./support/namespace.ts";
import { stopOperator } from "./support/operator.ts";
import { createStore } from "./support/store.ts";

const PROGRAMS = ["shoal-server", "shoal-sentinel", "shoal-operator", "kubectl-shoal"];

/** The machine's own Node, and nothing of the checkout. */
const env = {
  PATH: process.env
    .PATH!.split(":")
    .filter((folder) => !folder.startsWith(ROOT))
    .join(":"),
};

/** The work tree as a repository of its own, so that uncommitted changes are tested too. */
async function snapshot() {
  const cwd = temporaryDirectory();
  const files = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0").filter((path) => path && existsSync(join(ROOT, path)))) {
    cpSync(join(ROOT, file), join(cwd, file), { recursive: true, verbatimSymlinks: true });
  }
  const author = ["-c", "user.name=test", "-c", "user.email=test@localhost"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "--message=Snapshot"]]) {
    await run("git", args, { cwd });
  }
  return cwd;
}

/** npm packs a git dependency as `npm pack` does, so this covers both ways to install. */
test("installed outside the checkout, all four programs run, and the operator works", async () => {
  const cwd = temporaryDirectory();
  const source = `git+file://${await snapshot()}`;
  await runOutside("npm", ["pack", source, "--prefer-offline"], { cwd, env });
  const [tarball] = readdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  await runOutside("npm", ["install", `./${tarball}`, "--prefer-offline", "--no-audit"], {
    cwd,
    env,
  });
  const [server, sentinel, operator, plugin] = PROGRAMS.map((name) =>
    join(cwd, "node_modules/.bin", name),
  );

  const { client } = await startServer(server);
  expect(await client.call("EVAL", "return 6 * 7", 0)).toBe(42);
  const file = join(cwd, "sentinel.conf");
  writeFileSync(file, "");
  expect((await (await startServer(sentinel, [], { file })).client.info()).redis_mode).toBe(
    "sentinel",
  );

  await stopOperator();
  const namespace = await createNamespace();
  const flags = `--image localhost/shoal:dev --no-leader-election --namespace ${namespace.name} --log-level warn`;
  const http = `--http-host 127.0.0.1 --http-port ${await reservePort()}`;
  const options = { cwd, env: { ...process.env, ...env }, stdio: "inherit" } as const;
  const child = spawn(operator, `${flags} ${http}`.split(" "), options);
  onTestFinished(() => void child.kill("SIGKILL"));
  await createStore({ shards: 1 }, namespace);
  expect(await run(plugin, ["cli", "cache", "PING", "-n", namespace.name], { cwd, env })).toBe(
    "PONG\n",
  );
});
