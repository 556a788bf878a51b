import type { DataServer } from "./data-server.ts";
import type { Group } from "./group.ts";

const POLL_MS = 50;

/** The last part of a failover: moves the replicas to the new primary, `parallel-syncs` at a time. */
export class Realignment {
  readonly progress = new Map<DataServer, "sent" | "inprog" | "done">();
  readonly #group: Group;
  readonly #successor: DataServer;
  readonly #startedAtMs: number;

  constructor(group: Group, successor: DataServer) {
    this.#group = group;
    this.#successor = successor;
    this.#startedAtMs = group.monitor.nowMs;
  }

  /** Returns whether it has ended. */
  step(): boolean {
    const { monitor, options, primary, replicas } = this.#group;
    // A successor that has failed in turn can be replaced only once it is the primary.
    if (this.#successor.isDown) return true;
    const others = replicas.filter((replica) => replica !== this.#successor && !replica.isDown);
    for (const replica of others) this.#observe(replica);
    const unfinished = others.filter((replica) => this.progress.get(replica) !== "done");
    const untold = unfinished.filter((replica) => !this.progress.has(replica) && replica.link);
    if (monitor.nowMs - this.#startedAtMs > options.failoverTimeoutMs) {
      monitor.events.emit("warning", "+failover-end-for-timeout", primary);
      for (const replica of untold) this.#tell(replica, "+slave-reconf-sent-be");
      return true;
    }
    const busyCount = unfinished.filter((replica) => this.progress.has(replica)).length;
    for (const replica of untold.slice(0, Math.max(0, options.parallelSyncs - busyCount))) {
      this.#tell(replica, "+slave-reconf-sent");
    }
    return unfinished.length === 0;
  }

  #tell(replica: DataServer, event: string): void {
    replica.reconfigure(this.#successor);
    this.progress.set(replica, "sent");
    this.#group.monitor.events.emit("notice", event, replica);
  }

  #observe(replica: DataServer): void {
    const { events, nowMs, periods } = this.#group.monitor;
    const advance = (stage: "inprog" | "done", event = `+slave-reconf-${stage}`): void => {
      this.progress.set(replica, stage);
      events.emit("notice", event, replica);
    };
    if ((this.progress.get(replica) ?? "done") === "done") return;
    replica.refresh(POLL_MS);
    if (this.progress.get(replica) === "sent") {
      if (replica.follows(this.#successor)) advance("inprog");
      else if (nowMs - replica.steadySinceMs > periods["slave-reconf-timeout"]) {
        advance("done", "-slave-reconf-sent-timeout");
      }
    }
    if (this.progress.get(replica) === "inprog" && replica.report!.isLinkUp) advance("done");
  }
}
