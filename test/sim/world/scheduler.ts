interface Event {
  readonly atMs: number;
  readonly order: number;
  task: (() => void) | undefined;
}

/** How often the real event loop gets a turn, so that the test runner's timeouts can fire. */
const EVENTS_PER_REAL_TURN = 20_000;

/** Simulated time: a queue of events, run in order of time and then of arrival. */
export class Scheduler {
  nowMs = 0;
  #order = 0;
  readonly #heap: Event[] = [];
  readonly #realWork: Promise<unknown>[] = [];

  after(delayMs: number, task: () => void) {
    const event: Event = { atMs: this.nowMs + Math.max(0, delayMs), order: this.#order++, task };
    let index = this.#heap.length;
    for (; index > 0 && isEarlier(event, this.#heap[(index - 1) >> 1]); index = (index - 1) >> 1) {
      this.#heap[index] = this.#heap[(index - 1) >> 1];
    }
    this.#heap[index] = event;
    return { cancel: () => void (event.task = undefined) };
  }

  /** Time stands still until work outside the simulation, such as WebCrypto's, is done. */
  standStillFor<T>(work: Promise<T>) {
    this.#realWork.push(work);
    return work;
  }

  /** Runs events until the work is done. Promises settle between any two, as they do in Node. */
  async drive<T>(work: Promise<T>, limitMs: number): Promise<T> {
    const progress = { isDone: false };
    void Promise.allSettled([work]).then(() => (progress.isDone = true));
    for (let count = 1; ; count++) {
      const yieldTo = count % EVENTS_PER_REAL_TURN === 0 ? setImmediate : process.nextTick;
      await new Promise((resolve) => yieldTo(resolve));
      if (progress.isDone) return work;
      if (this.#realWork.length > 0) {
        await Promise.allSettled(this.#realWork.splice(0));
        continue;
      }
      let event = this.#take();
      while (event !== undefined && event.task === undefined) event = this.#take();
      if (event === undefined)
        throw new Error("the simulation waits for something that cannot happen");
      if (event.atMs > limitMs) throw new Error(`the simulation ran past ${limitMs} ms`);
      this.nowMs = event.atMs;
      event.task?.();
    }
  }

  #take() {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (last === undefined || last === first) return last;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = child * 2 + 1) {
      if (child + 1 < heap.length && isEarlier(heap[child + 1], heap[child])) child++;
      if (!isEarlier(heap[child], last)) break;
      heap[index] = heap[child];
    }
    heap[index] = last;
    return first;
  }
}

function isEarlier(left: Event, right: Event) {
  return left.atMs < right.atMs || (left.atMs === right.atMs && left.order < right.order);
}
