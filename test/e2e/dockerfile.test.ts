import { chmodSync, copyFileSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { imageArchive } from "../../scripts/packaging/image-archive.ts";
import {
  imageConfig,
  inPlace,
  librariesOf,
  runtimeLayer,
} from "../../scripts/packaging/image-contents.ts";
import { temporaryDirectory } from "../support/processes.ts";
import { ROOT, run, runOutside } from "./support/commands.ts";

/** Buildah can exit before it has passed on a command's last output, so that goes to a file. */
const REPORTER = `
  const { status, stdout, stderr } = child_process.spawnSync("shoal-entrypoint", process.argv.slice(1));
  fs.writeFileSync("/out/report", status + " " + stdout + stderr);`;

/** No registry is at hand, so the base is made of this machine's Node, npm and npm cache. */
async function writeBaseImage(file: string) {
  const npm = realpathSync((await run("which", ["npm"])).trim());
  const setting = async (name: string) => (await run("npm", ["config", "get", name])).trim();
  const shells = ["/bin/sh", "/bin/bash"];
  const tools = [
    ...inPlace([...shells, ...shells.flatMap(librariesOf), "/usr/bin/ldd"]),
    { path: "usr/bin/npm", mode: 0o777, target: "/npm/bin/npm-cli.js" },
  ];
  const Env = [
    "PATH=/usr/local/bin:/usr/bin:/bin",
    "npm_config_offline=true",
    "npm_config_cache=/cache",
    `npm_config_registry=${await setting("registry")}`,
  ];
  writeFileSync(
    file,
    imageArchive("localhost/base:1", { Entrypoint: [], Env }, [runtimeLayer(), tools]),
  );
  return [`--volume=${join(npm, "../..")}:/npm:ro`, `--volume=${await setting("cache")}:/cache`];
}

async function fillNpmCache() {
  const cwd = temporaryDirectory();
  for (const file of ["package.json", "package-lock.json"]) {
    copyFileSync(join(ROOT, file), join(cwd, file));
  }
  await runOutside("npm", ["ci", "--ignore-scripts", "--no-audit", "--prefer-offline"], { cwd });
}

test("the Dockerfile gives an image that is set up as `make image`'s, and runs", async () => {
  const folder = temporaryDirectory();
  const storage = [`--root=${folder}/root`, `--runroot=${folder}/run`];
  const buildah = async (...args: string[]) =>
    (await run("buildah", [...storage, ...args], { env: { BUILDAH_ISOLATION: "chroot" } })).trim();
  const volumes = await writeBaseImage(join(folder, "base.tar"));
  await fillNpmCache();
  await buildah("pull", `docker-archive:${folder}/base.tar`);

  const flags = "--pull-never --identity-label=false --build-arg BASE_IMAGE=localhost/base:1";
  await buildah(
    "build",
    ...flags.split(" "),
    ...volumes,
    "-f",
    "image/Dockerfile",
    "-t",
    "built",
    ".",
  );

  const { OCIv1 } = JSON.parse(await buildah("inspect", "--type=image", "built"));
  expect(OCIv1.config).toEqual(imageConfig);
  const container = await buildah("from", "--pull-never", "built");
  const out = temporaryDirectory();
  chmodSync(out, 0o777);
  const inside = async (...command: string[]) => {
    await buildah(
      "run",
      `--volume=${out}:/out`,
      container,
      "node",
      "-e",
      REPORTER,
      "--",
      ...command,
    );
    return readFileSync(join(out, "report"), "utf8");
  };
  expect(await inside("--version")).toMatch(/^0 .*v=7\.0\.15/);
  expect(await inside("shoal-operator", "--help")).toMatch(/^0 .*--image/s);
  expect(await inside("node", "-p", "fs.writeFileSync('/data/a', ''), process.getuid()")).toBe(
    "0 65532\n",
  );
  expect(await inside("sh")).toMatch(/^127 .*This image has no shell/);
});
