import { CommandError } from "../protocol/errors.ts";
import { Page, PAGE_BYTES } from "./page.ts";
import { PageSupply } from "./page-supply.ts";
import { blockBytesFor, CLASS_BYTES, MAX_SLAB_BLOCK_BYTES, sizeClassOf } from "./size-classes.ts";

/**
 * Names a block in 32 bits: 17 for its page, and 15 for its offset in units of 8 bytes. That
 * addresses 32 GiB of small blocks. The small negative numbers name large blocks, and 0 names none.
 */
export type Ref = number;

const OFFSET_BITS = 15;
const MAX_LARGE_BLOCKS = 2 ** 23;
const MAX_PAGES = (2 ** 32 - MAX_LARGE_BLOCKS) >>> OFFSET_BITS;
const SPARE_PAGES = 4;

const exhausted = new CommandError("OOM the store cannot address any more memory");

/** Allocates outside the JavaScript heap, from pages that can be compacted and given back. */
export class Heap {
  /** The bytes of all live blocks, and whatever has been charged. */
  usedBytes = 0;
  /** The bytes of all pages. The excess over `usedBytes` is what compaction can win. */
  reservedBytes = 0;

  readonly #pages: (Page | undefined)[] = [undefined];
  readonly #freePageNumbers: number[] = [];
  readonly #large: (Page | undefined)[] = [];
  readonly #freeLargeNumbers: number[] = [];
  /** For each size class, the pages with room. New blocks come from the last. */
  readonly #open: Page[][] = CLASS_BYTES.map(() => []);
  /** Emptied pages stay readable until `trim`, since a running command may hold a view of one. */
  readonly #emptied: Page[] = [];
  readonly #emptiedLarge: Page[] = [];
  readonly #supply = new PageSupply();
  #draining: Page[] = [];

  /** The block's contents are arbitrary. */
  allocate(byteLength: number): Ref {
    if (byteLength > MAX_SLAB_BLOCK_BYTES) return this.#allocateLarge(byteLength);
    const sizeClass = sizeClassOf(byteLength);
    const open = this.#open[sizeClass];
    const page = open.length > 0 ? open[open.length - 1] : this.#addPage(sizeClass);
    const offset = page.take();
    if (page.live === page.capacity) this.#close(page);
    this.usedBytes += page.blockBytes;
    return page.base | (offset >> 3);
  }

  free(ref: Ref): void {
    const page = this.pageOf(ref);
    this.usedBytes -= page.blockBytes;
    if (isLarge(ref)) {
      this.#large[~ref] = undefined;
      this.#freeLargeNumbers.push(~ref);
      this.#emptiedLarge.push(page);
      return;
    }
    page.give(offsetOf(ref));
    if (page.live === 0) this.#removePage(page);
    else if (page.openIndex < 0 && !page.draining) this.#reopen(page);
  }

  pageOf(ref: Ref): Page {
    return (isLarge(ref) ? this.#large[~ref] : this.#pages[ref >>> OFFSET_BITS])!;
  }

  /** Counts memory that the store holds on the JavaScript heap. Negative to give it back. */
  charge(bytes: number): void {
    this.usedBytes += bytes;
    this.reservedBytes += bytes;
  }

  /** Moves the first `keptBytes` to a new block of the given size, and frees the old one. */
  reallocate(ref: Ref, keptBytes: number, byteLength: number): Ref {
    const moved = this.copy(ref, keptBytes, byteLength);
    this.free(ref);
    return moved;
  }

  copy(ref: Ref, copiedBytes: number, byteLength = copiedBytes): Ref {
    const copy = this.allocate(byteLength);
    const from = this.pageOf(ref);
    const to = this.pageOf(copy);
    const start = offsetOf(ref);
    if (copiedBytes > 256) {
      from.bytes.copy(to.bytes, offsetOf(copy), start, start + copiedBytes);
    } else {
      const end = (start + copiedBytes + 3) >> 2;
      for (let source = start >> 2, target = offsetOf(copy) >> 2; source < end;) {
        to.words[target++] = from.words[source++];
      }
    }
    return copy;
  }

  /** Whether `trim` has left pages to give back. */
  get hasSurplus(): boolean {
    return this.#emptied.length > SPARE_PAGES;
  }

  /** Gives back large blocks and up to `limit` pages. No view of a freed block may be in use. */
  trim(limit = Infinity): void {
    for (; limit > 0 && this.hasSurplus; limit--) this.#destroy(this.#emptied.pop()!);
    while (this.#emptiedLarge.length > 0) this.#destroy(this.#emptiedLarge.pop()!);
  }

  /** The bytes that a perfect compaction would give back. */
  get reclaimableBytes(): number {
    return this.#open.reduce((total, open) => total + surplusPages(open) * PAGE_BYTES, 0);
  }

  /** Marks the sparsest pages, whose blocks `relocate` then moves to the fullest. */
  beginCompaction(): void {
    for (const open of this.#open) {
      const pages = open.toSorted((left, right) => left.live - right.live);
      const surplus = surplusPages(open);
      for (const page of pages) this.#close(page);
      for (const page of pages.slice(surplus)) this.#reopen(page);
      for (const page of pages.slice(0, surplus)) {
        page.draining = true;
        this.#draining.push(page);
      }
    }
  }

  /** Returns the block's new reference, which is the old one unless its page is being emptied. */
  relocate(ref: Ref): Ref {
    const { draining, blockBytes } = this.pageOf(ref);
    return draining ? this.reallocate(ref, blockBytes, blockBytes) : ref;
  }

  endCompaction(): void {
    for (const page of this.#draining) {
      if (!page.draining) continue;
      page.draining = false;
      this.#reopen(page);
    }
    this.#draining = [];
  }

  #allocateLarge(byteLength: number): Ref {
    const number = this.#freeLargeNumbers.pop() ?? this.#large.length;
    if (number >= MAX_LARGE_BLOCKS) throw exhausted;
    const blockBytes = blockBytesFor(byteLength);
    this.#large[number] = new Page(blockBytes).format(~number, blockBytes);
    this.charge(blockBytes);
    return ~number;
  }

  #addPage(sizeClass: number): Page {
    const number = this.#freePageNumbers.pop() ?? this.#pages.length;
    if (number >= MAX_PAGES) throw exhausted;
    if (this.#emptied.length === 0) this.reservedBytes += PAGE_BYTES;
    const page = this.#emptied.pop() ?? this.#supply.take(this.reservedBytes);
    this.#pages[number] = page.format(number << OFFSET_BITS, CLASS_BYTES[sizeClass]);
    this.#reopen(page);
    return page;
  }

  #removePage(page: Page): void {
    if (page.openIndex >= 0) this.#close(page);
    page.draining = false;
    this.#pages[page.base >>> OFFSET_BITS] = undefined;
    this.#freePageNumbers.push(page.base >>> OFFSET_BITS);
    this.#emptied.push(page);
  }

  #reopen(page: Page): void {
    page.openIndex = this.#open[sizeClassOf(page.blockBytes)].push(page) - 1;
  }

  #close(page: Page): void {
    const open = this.#open[sizeClassOf(page.blockBytes)];
    const last = open.pop()!;
    if (last !== page) open[(last.openIndex = page.openIndex)] = last;
    page.openIndex = -1;
  }

  #destroy(page: Page): void {
    this.reservedBytes -= page.bytes.length;
    page.destroy();
  }
}

/** The block's offset in its page, in bytes. It is a multiple of 8. */
export function offsetOf(ref: Ref): number {
  return isLarge(ref) ? 0 : (ref & ((1 << OFFSET_BITS) - 1)) << 3;
}

function isLarge(ref: Ref): boolean {
  return ref < 0 && ref >= -MAX_LARGE_BLOCKS;
}

function surplusPages(open: readonly Page[]): number {
  if (open.length < 2) return 0;
  const live = open.reduce((total, page) => total + page.live, 0);
  return open.length - Math.ceil(live / open[0].capacity);
}
