/** A bucket or a volume. Paths are relative to its prefix, and have no slash at either end. */
export interface Storage {
  /** The file appears whole and durable, or not at all. */
  write(path: string, chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<void>;
  read(path: string): AsyncIterable<Buffer>;
  /** Undefined if there is no such file. */
  size(path: string): Promise<number | undefined>;
  /** The names of the folders in a folder. */
  folders(path: string): Promise<string[]>;
  /** Does nothing if the file is absent. */
  remove(path: string): Promise<void>;
  /** With the files in it, and whatever an interrupted write left. */
  removeFolder(path: string): Promise<void>;
}
