import { Page, PAGE_BYTES } from "./page.ts";

const MIN_STORE_BYTES = 8 * 1024 * 1024;
const BATCH_PAGES = (32 * 1024 * 1024) / PAGE_BYTES;

/**
 * New pages. V8 answers every few megabytes of new buffers with a full collection, so a store that
 * is growing gets them in batches, at one collection each. The system backs none until it is used.
 */
export class PageSupply {
  readonly #unused: Page[] = [];

  take(storeBytes: number): Page {
    if (this.#unused.length === 0 && storeBytes >= MIN_STORE_BYTES) {
      while (this.#unused.length < BATCH_PAGES) this.#unused.push(new Page(PAGE_BYTES));
    }
    return this.#unused.pop() ?? new Page(PAGE_BYTES);
  }
}
