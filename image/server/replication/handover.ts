import type { Timer } from "../../host/host.ts";
import type { Server } from "../server.ts";
import type { ReplicaStatus } from "./status.ts";

export type HandoverOutcome = "demoted" | "aborted" | "timed-out";

export interface HandoverPlan {
  /** How long writes may be held. Absent, they are held until the handover is ended. */
  readonly timeoutMs?: number;
  /** Which replicas may succeed us. The default is any. */
  accepts?(replica: ReplicaStatus): boolean;
  /** Called once, when such a replica has every write: have it promoted now. */
  caughtUp?(replica: ReplicaStatus): void;
  /** Writes are no longer held. */
  ended?(outcome: HandoverOutcome): void;
}

const PAUSE = "handover";

/**
 * The lossless handover: hold writes, let a replica catch up, have it promoted, follow it, and only
 * then let the waiting clients go. Its user supplies the promotion: FAILOVER, an election on the
 * cluster bus, or a Sentinel. It ends when `replication.follow` demotes us.
 */
export class Handover {
  readonly #server: Server;
  #plan: HandoverPlan | undefined;
  #timer: Timer | undefined;
  #hasSuccessor = false;

  constructor(server: Server) {
    this.#server = server;
  }

  get isActive(): boolean {
    return this.#plan !== undefined;
  }

  /** Aborts any earlier handover. Once it returns, `replication.offset` stands still. */
  begin(plan: HandoverPlan): void {
    const { host, pause, replication } = this.#server;
    this.end("aborted");
    this.#plan = plan;
    this.#hasSuccessor = false;
    if (!replication.replicas.every(this.#hasEverything)) replication.requestAcks();
    pause.begin(PAUSE, "writes");
    if (plan.timeoutMs !== undefined) {
      this.#timer = host.clock.after(plan.timeoutMs, () => this.end("timed-out"));
    }
    replication.events.acknowledged.add(this.#consider);
    host.clock.defer(() => this.reconsider());
  }

  /** Something other than an acknowledgement may have made a replica fit to take over. */
  reconsider(): void {
    for (const replica of this.#server.replication.replicas) this.#consider(replica);
  }

  end(outcome: HandoverOutcome): void {
    const plan = this.#plan;
    if (plan === undefined) return;
    this.#plan = undefined;
    this.#timer?.cancel();
    this.#server.replication.events.acknowledged.remove(this.#consider);
    this.#server.pause.end(PAUSE);
    plan.ended?.(outcome);
  }

  readonly #hasEverything = (replica: ReplicaStatus): boolean =>
    replica.isOnline && replica.acknowledgedOffset >= this.#server.replication.offset;

  readonly #consider = (replica: ReplicaStatus): void => {
    const plan = this.#plan;
    // A script that was running when the hold began has yet to add its writes to the stream.
    if (plan === undefined || this.#hasSuccessor || this.#server.dispatcher.unfinished) return;
    if (!this.#hasEverything(replica) || plan.accepts?.(replica) === false) return;
    if (!this.#server.durability.mayHandOverTo(replica)) return;
    this.#hasSuccessor = true;
    plan.caughtUp?.(replica);
  };
}
