import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { bundle, root } from "./bundle.ts";
import type { Item } from "./files.ts";
import type { ImageConfig } from "./image-archive.ts";
import { assignments, entrypoint, job, type Program, programs } from "./programs.ts";

const BIN = "usr/local/bin";
const LIB = "usr/local/lib/shoal";
const LICENSES = "usr/share/licenses";
const ENV = "/usr/bin/env";
const USER = 65532;
/** Linux reads no more of a script's first line. */
const MAX_INTERPRETER_LINE = 255;

/** image/Dockerfile repeats these. */
export const imageConfig: ImageConfig = {
  User: `${USER}:${USER}`,
  Env: [`PATH=/${BIN}`],
  WorkingDir: "/data",
  ExposedPorts: { "6379/tcp": {} },
  Entrypoint: ["shoal-entrypoint"],
  Cmd: ["redis-server"],
  Labels: {
    "org.opencontainers.image.title": "Shoal",
    "org.opencontainers.image.licenses": manifest.license,
  },
};

/** This Node and what it needs. It seldom changes, so nodes keep it from one build to the next. */
export function runtimeLayer(): Item[] {
  return [
    copy(process.execPath, `${BIN}/node`),
    ...inPlace([ENV, ...librariesOf(process.execPath), ...librariesOf(ENV)]),
    copy(join(process.execPath, "../../LICENSE"), `${LICENSES}/node`, 0o644),
    text("etc/passwd", `root:x:0:0::/:\nshoal:x:${USER}:${USER}::/data:\n`),
    text("etc/group", `root:x:0:\nshoal:x:${USER}:\n`),
    text("etc/nsswitch.conf", "hosts: files dns\n"),
    // Open to all, since the container may be told to run as any user.
    { path: "data", mode: 0o1777 },
    { path: "tmp", mode: 0o1777 },
  ];
}

export async function programLayer(): Promise<Item[]> {
  const items = await Promise.all([...programs, job, entrypoint].map(itemsOf));
  return [...items.flat(), copy(join(root, "LICENSE"), `${LICENSES}/shoal`, 0o644)];
}

/** There is no shell, so each command is a link to its bundle, whose first line starts Node. */
async function itemsOf(program: Program): Promise<Item[]> {
  const entry = `${program.name}.mjs`;
  const files = [...(await bundle(program))].map(([name, contents]) => ({
    path: `${LIB}/${name}`,
    mode: name === entry ? 0o755 : 0o644,
    contents: name === entry ? Buffer.concat([interpreterLine(program), contents]) : contents,
  }));
  const commands = [...Object.keys(program.commands), ...(program.imageAliases ?? [])];
  const target = `/${LIB}/${entry}`;
  return [...files, ...commands.map((name) => ({ path: `${BIN}/${name}`, mode: 0o777, target }))];
}

function interpreterLine(program: Program): Buffer {
  const words = [...assignments(program), `/${BIN}/node`, ...program.nodeFlags];
  const line = Buffer.from(`#!${ENV} -S ${words.join(" ")}\n`);
  if (line.length > MAX_INTERPRETER_LINE) throw new Error(`${program.name} has too many flags`);
  return line;
}

/** Files of this machine, at the same paths. */
export function inPlace(paths: readonly string[]): Item[] {
  return [...new Set(paths)].map((path) => copy(path, path.slice(1)));
}

export function librariesOf(program: string): string[] {
  return execFileSync("ldd", [program], { encoding: "utf8" }).match(/\/\S+(?= \(0x)/g) ?? [];
}

function copy(source: string, path: string, mode = 0o755): Item {
  return { path, mode, contents: readFileSync(source) };
}

function text(path: string, contents: string): Item {
  return { path, mode: 0o644, contents: Buffer.from(contents) };
}
