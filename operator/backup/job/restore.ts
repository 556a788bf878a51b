import { createHash } from "node:crypto";
import { sleep, sum } from "../../support.ts";
import type { Source } from "../plan.ts";
import type { JobEnvironment } from "./environment.ts";
import { listBackups, MANIFEST, readManifest } from "./manifest.ts";
import { inParallel } from "./parallel.ts";
import type { Storage } from "./storage/storage.ts";
import { blame, type Targets } from "./targets.ts";

const FILES_AT_ONCE = 4;
const NOTE_EVERY_MS = 500;

interface File {
  readonly path: string;
  readonly slots?: string;
  readonly bytes?: number;
  readonly sha256?: string;
}

export async function restore(
  environment: JobEnvironment,
  source: Exclude<Source, { kind: "redis" }>,
  targets: Targets,
): Promise<void> {
  const storage = await environment.openStorage(source.storage);
  const isBackup = source.kind === "backup";
  const files = isBackup
    ? await findBackup(storage, source.path.replace(/\/$/, ""))
    : source.files.map((path) => ({ path }));
  const totalBytes = sum(await inParallel(files, FILES_AT_ONCE, (it) => measure(storage, it)));
  await targets.reset();

  let doneBytes = 0;
  // Files with no manifest may repeat a key, which shows only if they come one after another.
  const loading = inParallel(files, isBackup ? FILES_AT_ONCE : 1, async (file) => {
    await load(storage, file, targets, (bytes) => (doneBytes += bytes)).catch((error) => {
      throw blame(file.path, error);
    });
    environment.log.info({ file: file.path }, "Loaded");
  }).then(() => true);
  while (!(await Promise.race([loading, sleep(environment.clock, NOTE_EVERY_MS)]))) {
    await targets.note({ stage: "loading", doneBytes, totalBytes });
  }
}

async function findBackup(storage: Storage, path: string): Promise<File[]> {
  for (const folder of [path, ...(await listBackups(storage, path))]) {
    const manifest = await readManifest(storage, folder);
    if (manifest)
      return manifest.files.map((file) => ({ ...file, path: `${folder}/${file.name}` }));
  }
  throw new Error(`there is no complete backup in ${path}: ${MANIFEST} is missing`);
}

async function measure(storage: Storage, { path, bytes }: File): Promise<number> {
  const size = await storage.size(path);
  if (size === undefined) throw new Error(`${path} is missing`);
  if (size === (bytes ?? size)) return size;
  throw new Error(`${path} is damaged: it has ${size} bytes, and its manifest says ${bytes}`);
}

async function load(
  storage: Storage,
  { path, slots, sha256 }: File,
  targets: Targets,
  count: (bytes: number) => void,
): Promise<void> {
  const feed = await targets.open(slots);
  const hash = createHash("sha256");
  for await (const chunk of storage.read(path)) {
    hash.update(chunk);
    await feed.send(chunk);
    count(chunk.length);
  }
  if (sha256 !== undefined && hash.digest("hex") !== sha256) {
    throw new Error(`${path} is damaged: its checksum is not the one in its manifest`);
  }
  await feed.endRdb();
  feed.close();
}
