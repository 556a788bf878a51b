/** Each reason for which a primary may refuse writes, in the user's words. The first raised shows. */
const REASONS = {
  "await-role": "waiting to be given a role",
  "behind-replica": "behind one of its replicas since it restarted",
  "out-of-sync": "not known to have every acknowledged write",
  "restart-check": "checking that no replica has newer data",
  "in-sync-check": "waiting for the voters to confirm that it has every acknowledged write",
  "cut-off": "cut off from the servers that could elect its successor",
};

export type Fence = keyof typeof REASONS;

/**
 * A fenced primary refuses writes, expires and evicts nothing, and is not ready. Fences do nothing
 * on a replica, and stay up until the part that raised them lowers them.
 */
export class Fences {
  current: Fence | undefined;
  readonly #raised = new Set<Fence>();

  get reason(): string | undefined {
    return this.current && REASONS[this.current];
  }

  /** Whether our data may be older than a replica's, so that none may copy it. */
  get forbidsSync(): boolean {
    return this.current !== undefined && this.current !== "cut-off";
  }

  has(fence: Fence): boolean {
    return this.#raised.has(fence);
  }

  raise(fence: Fence): void {
    this.#raised.add(fence);
    this.#update();
  }

  lower(fence: Fence): void {
    this.#raised.delete(fence);
    this.#update();
  }

  #update(): void {
    this.current = (Object.keys(REASONS) as Fence[]).find((fence) => this.#raised.has(fence));
  }
}
