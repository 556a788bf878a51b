import { ErrorResponse } from "../protocol/response-reader.ts";
import type { DataServer } from "./data-server.ts";

/** How long the primary may hold writes while its successor catches up. */
const MAX_HOLD_MS = 5000;
const RETRY_MS = 250;
/** It is older than Redis 6.2, or FAILOVER is renamed or denied to us. */
const UNSUPPORTED = /^(ERR unknown command|NOPERM)/;

/** Has the primary promote its successor itself, with FAILOVER, which loses no write. */
export class Handover {
  /** It has been sent, and not refused. */
  isAccepted = false;
  readonly #primary: DataServer;
  readonly #successor: DataServer;
  #isUnsupported = false;
  #sentAtMs = -Infinity;

  constructor(primary: DataServer, successor: DataServer) {
    this.#primary = primary;
    this.#successor = successor;
  }

  /** A primary that merely refuses for now still takes writes, which a forced switch would lose. */
  get isPossible(): boolean {
    const { isDown, report } = this.#primary;
    return !isDown && !this.#isUnsupported && (this.isAccepted || report?.fence === undefined);
  }

  step(): void {
    const primary = this.#primary;
    const { monitor } = primary.group;
    if (this.isAccepted || monitor.nowMs - this.#sentAtMs < RETRY_MS) return;
    primary.refresh(RETRY_MS);
    // The primary knows the replica only by the address that the replica gave it.
    const target = primary.report?.replicas.find((it) =>
      monitor.isSame(it, this.#successor.address),
    );
    if (target === undefined || primary.link === undefined) return;

    this.#sentAtMs = monitor.nowMs;
    this.isAccepted = true;
    primary.send(["FAILOVER", "TO", target.host, target.port, "TIMEOUT", this.#holdMs], (reply) => {
      if (!(reply instanceof ErrorResponse)) return;
      monitor.env.log.verbose(`The primary did not hand over: ${reply.message}`);
      this.isAccepted = false;
      this.#isUnsupported = UNSUPPORTED.test(reply.message);
    });
  }

  /** Whether the primary has let its writers go on, with the successor still a replica. */
  get hasLapsed(): boolean {
    const sinceMs = this.#successor.reportedAtMs - this.#sentAtMs;
    return this.isAccepted && sinceMs > this.#holdMs * 2;
  }

  get #holdMs(): number {
    return Math.ceil(Math.min(MAX_HOLD_MS, this.#primary.group.options.failoverTimeoutMs / 2));
  }
}
