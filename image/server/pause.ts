import type { Timer } from "../host/host.ts";
import { POSTPONE, type Refusal } from "./admission.ts";
import type { Call } from "./call.ts";
import type { Server } from "./server.ts";

export type PauseScope = "writes" | "all";

/**
 * Holds commands back, for CLIENT PAUSE and for handovers. While writes are held nothing expires
 * or is evicted either, so the replication offset stands still.
 */
export class Pause {
  holdsWrites = false;
  holdsAll = false;
  readonly #server: Server;
  readonly #byPurpose = new Map<string, { scope: PauseScope; untilMs: number; timer?: Timer }>();

  constructor(server: Server) {
    this.#server = server;
  }

  /** Each purpose has its own pause. Beginning one again can only widen or lengthen it. */
  begin(purpose: string, scope: PauseScope, durationMs = Infinity): void {
    const { clock } = this.#server.host;
    const earlier = this.#byPurpose.get(purpose);
    const now = clock.monotonic();
    const untilMs = Math.max(now + durationMs, earlier?.untilMs ?? 0);
    earlier?.timer?.cancel();
    this.#byPurpose.set(purpose, {
      scope: earlier?.scope === "all" ? "all" : scope,
      untilMs,
      timer: untilMs === Infinity ? undefined : clock.after(untilMs - now, () => this.end(purpose)),
    });
    this.#update();
  }

  end(purpose: string): void {
    this.#byPurpose.get(purpose)?.timer?.cancel();
    if (!this.#byPurpose.delete(purpose)) return;
    this.#update();
    this.#server.blocking.retryPostponed();
  }

  refusal({ client, traits }: Call): Refusal {
    if (!this.holdsWrites || client.role === "replica") return undefined;
    return this.holdsAll || traits.write || traits.may_replicate ? POSTPONE : undefined;
  }

  #update(): void {
    this.holdsWrites = this.#byPurpose.size > 0;
    this.holdsAll = [...this.#byPurpose.values()].some(({ scope }) => scope === "all");
  }
}
