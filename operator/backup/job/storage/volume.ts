import { createReadStream } from "node:fs";
import { mkdir, open, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Storage } from "./storage.ts";

const READ_BYTES = 256 * 1024;

export class VolumeStorage implements Storage {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  async write(path: string, chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void> {
    const file = join(this.#root, path);
    const created = await mkdir(dirname(file), { recursive: true });
    await writeFile(`${file}.partial`, chunks, { mode: 0o640 });
    await sync(`${file}.partial`);
    await rename(`${file}.partial`, file);
    // A name is durable only once the folder that holds it has been synced.
    for (let name = file; name.length >= (created ?? file).length; name = dirname(name)) {
      await sync(dirname(name));
    }
  }

  read(path: string): AsyncIterable<Buffer> {
    return createReadStream(join(this.#root, path), { highWaterMark: READ_BYTES });
  }

  async size(path: string): Promise<number | undefined> {
    const status = await stat(join(this.#root, path)).catch(unlessAbsent);
    return status?.isFile() ? status.size : undefined;
  }

  async folders(path: string): Promise<string[]> {
    const found = await readdir(join(this.#root, path), { withFileTypes: true }).catch(
      unlessAbsent,
    );
    return (found ?? []).filter((entry) => entry.isDirectory()).map(({ name }) => name);
  }

  remove(path: string): Promise<void> {
    return rm(join(this.#root, path), { force: true });
  }

  removeFolder(path: string): Promise<void> {
    return rm(join(this.#root, path), { force: true, recursive: true });
  }
}

async function sync(path: string): Promise<void> {
  const handle = await open(path, "r");
  await handle.sync().finally(() => handle.close());
}

function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
}
