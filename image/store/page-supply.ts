import { Page, PAGE_BYTES } from "./page.ts";

const MIN_BATCH_BYTES = 8 * 1024 * 1024;
const MAX_BATCH_BYTES = 32 * 1024 * 1024;

/**
 * New pages. V8 answers every few megabytes of new buffers with a full collection, so a store that
 * is growing gets them in batches, at one collection each. The system backs none until it is used.
 */
export class PageSupply {
  readonly #unused: Page[] = [];

  take(storeBytes: number): Page {
    if (this.#unused.length === 0 && storeBytes >= MIN_BATCH_BYTES) {
      const count = Math.min(storeBytes, MAX_BATCH_BYTES) / PAGE_BYTES;
      while (this.#unused.length < count) this.#unused.push(new Page(PAGE_BYTES));
    }
    return this.#unused.pop() ?? new Page(PAGE_BYTES);
  }
}
