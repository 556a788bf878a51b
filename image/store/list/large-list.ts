import type { ChunkList } from "../chunk-list.ts";
import type { LargeValue } from "../large-values.ts";

/** The nodes of a list that has outgrown its entry. None is empty, unless it is the only one. */
export class LargeList implements LargeValue {
  readonly nodes: ChunkList;
  size: number;

  constructor(nodes: ChunkList, size: number) {
    this.nodes = nodes;
    this.size = size;
  }

  get byteSize(): number {
    return this.nodes.byteSize;
  }

  get blockCount(): number {
    return this.nodes.count;
  }

  clone(): LargeList {
    return new LargeList(this.nodes.clone(), this.size);
  }

  freeze(): LargeList {
    return this.clone();
  }

  release(limit: number): boolean {
    return this.nodes.release(limit);
  }
}
