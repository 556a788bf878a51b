import type { Disk } from "../host/host.ts";

/*
 * Freeing a big file takes long, and falls to whoever drops its last reference. These hold it open
 * across the change, so that the work falls to the close, which runs in the background.
 */

export function removeBigFile(disk: Disk, path: string): void {
  whileOpen(disk, path, () => disk.remove(path));
}

export function renameOverBigFile(disk: Disk, from: string, to: string): void {
  whileOpen(disk, to, () => disk.rename(from, to));
}

/** For a temporary file. If the disk refuses, the next attempt overwrites it. */
export function discardFile(disk: Disk, path: string): void {
  try {
    removeBigFile(disk, path);
  } catch {}
}

function whileOpen(disk: Disk, path: string, change: () => void): void {
  const file = disk.stat(path)?.isDirectory === false ? disk.open(path, "read") : undefined;
  try {
    change();
  } finally {
    file?.close();
  }
}
