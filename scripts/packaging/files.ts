import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { Header, type HeaderData } from "tar";

/** A file if it has `contents`, a symbolic link if it has a `target`, and otherwise a folder. */
export interface Item {
  /** Relative to the root. */
  readonly path: string;
  readonly mode: number;
  readonly contents?: Uint8Array;
  readonly target?: string;
}

const BLOCK_BYTES = 512;

/** All owned by root and dated 1970, so that the same items always give the same bytes. */
export function tarOf(items: readonly Item[]): Buffer {
  const pieces = withFolders(items).flatMap((item) => {
    const { contents = Buffer.alloc(0) } = item;
    const padding = (BLOCK_BYTES - (contents.length % BLOCK_BYTES)) % BLOCK_BYTES;
    return [headerOf(item), contents, Buffer.alloc(padding)];
  });
  return Buffer.concat([...pieces, Buffer.alloc(2 * BLOCK_BYTES)]);
}

export function writeItems(items: readonly Item[], folder: string): void {
  for (const { path, mode, contents, target } of withFolders(items)) {
    const destination = join(folder, path);
    if (target !== undefined) {
      symlinkSync(target, destination);
      continue;
    }
    if (contents === undefined) mkdirSync(destination, { recursive: true });
    else writeFileSync(destination, contents);
    chmodSync(destination, mode);
  }
}

function withFolders(items: readonly Item[]): Item[] {
  const all = new Map(items.map((item) => [item.path, item]));
  for (const item of items) {
    for (let path = posix.dirname(item.path); path !== "."; path = posix.dirname(path)) {
      if (!all.has(path)) all.set(path, { path, mode: 0o755 });
    }
  }
  return [...all.keys()].toSorted().map((path) => all.get(path)!);
}

function headerOf({ path, mode, contents, target }: Item): Buffer {
  let type: HeaderData["type"] = contents === undefined ? "Directory" : "File";
  if (target !== undefined) type = "SymbolicLink";
  const size = contents?.length ?? 0;
  const fields = { path, mode, type, size, linkpath: target, uid: 0, gid: 0, mtime: new Date(0) };
  const block = Buffer.alloc(BLOCK_BYTES);
  const needsExtension = new Header(fields).encode(block);
  if (needsExtension) throw new Error(`${path} does not fit in a tar header`);
  return block;
}
