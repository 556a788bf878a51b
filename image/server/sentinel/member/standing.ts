import type { Address } from "../../../host/host.ts";
import { formatAddress } from "../../client.ts";
import type { Server } from "../../server.ts";
import type { Outside } from "../outside.ts";
import type { HistoryFile } from "./history-file.ts";
import type { OwnAddress } from "./own-address.ts";
import { judgeRestart } from "./restart-check.ts";
import type { Sentinels, View } from "./sentinels.ts";
import { Siblings } from "./siblings.ts";

/** Of the failure timeout. The rest covers our tick, and clocks that run at different rates. */
const LEASE_SHARE = 0.8;
const POLLS_PER_TIMEOUT = 5;
const MAX_POLL_MS = 1000;
const URGENT_POLL_MS = 50;
const PROMOTION_POLL_MS = 5;
/** A replica that has restarted too is silent until we have looked its name up again. */
const MIN_RESTART_WAIT_MS = 2000;

/** Works out from the Sentinels and the replicas whether we lead, and may take writes. */
export class Standing {
  readonly #server: Server;
  readonly #outside: Outside;
  readonly #sentinels: Sentinels;
  readonly #siblings: Siblings;
  readonly #history: HistoryFile;
  /** What the Sentinels last gave as their `down-after-milliseconds`. */
  #heardTimeoutMs: number | undefined;
  #highestEpoch = -1;
  /** Whether the newest view has named us since we took the lead. */
  #isAcknowledged = false;
  /** When we took the lead, or began the restart check. */
  #sinceMs = 0;
  /** We were promoted over a primary that may still serve, and the group has yet to back us. */
  #isUnbacked = false;

  constructor(
    server: Server,
    outside: Outside,
    own: OwnAddress,
    sentinels: Sentinels,
    history: HistoryFile,
  ) {
    this.#server = server;
    this.#outside = outside;
    this.#sentinels = sentinels;
    this.#siblings = new Siblings(outside, own);
    this.#history = history;
  }

  /** Answers to questions sent before this no longer count. */
  get leaseStartMs(): number {
    return this.#nowMs - this.#timeoutMs * LEASE_SHARE;
  }

  /** We were given a role, which overrules every check. */
  assume(): void {
    const { fences, isReplica } = this.#server.replication;
    for (const fence of ["await-role", "restart-check", "behind-replica", "cut-off"] as const) {
      fences.lower(fence);
    }
    this.#isAcknowledged = this.#isUnbacked = false;
    this.#sinceMs = this.#nowMs;
    if (isReplica) this.#siblings.keepOnly([]);
    else this.#history.isProven = true;
  }

  /** Whoever promoted us may fail before the others hear of it, and they would then stay with `rival`. */
  awaitBacking(rival: Address): void {
    this.#isUnbacked = true;
    this.#server.replication.fences.raise("cut-off");
    this.#siblings.add([rival]);
    this.#outside.wake(PROMOTION_POLL_MS);
  }

  /** The Sentinels may have elected meanwhile, so whomever they name now is to be obeyed. */
  regain(successor: Address): void {
    this.awaitBacking(successor);
    this.#isAcknowledged = true;
  }

  step(isUrgent: boolean): void {
    const { replication } = this.#server;
    const views = this.#sentinels.viewsSince(this.leaseStartMs);
    const newest = views.toSorted((left, right) => right.epoch - left.epoch).at(0);
    const hasMajority = views.length >= this.#sentinels.majority;
    if (views.length > 0) this.#heardTimeoutMs = Math.min(...views.map((view) => view.downAfterMs));
    if (!replication.isReplica) {
      const attached = replication.replicas.map(({ address }) => address).filter((it) => it.port);
      const known = [...views.flatMap((view) => view.others), ...attached];
      this.#siblings.add(known);
      if (hasMajority) this.#siblings.keepOnly(known);
      if (newest !== undefined) this.#heed(newest, hasMajority);
    }
    this.#highestEpoch = Math.max(this.#highestEpoch, newest?.epoch ?? -1);
    if (replication.fences.has("restart-check")) this.#checkRestart(views);
    else this.checkLease();
    this.#poll(isUrgent);
  }

  /** They can start to watch us, and replace us, without our ever hearing from them. */
  get #timeoutMs(): number {
    return this.#heardTimeoutMs ?? this.#server.settings["shoal-failure-timeout"];
  }

  get #nowMs(): number {
    return this.#server.host.clock.monotonic();
  }

  #poll(isUrgent: boolean): void {
    const { fences } = this.#server.replication;
    const isStarting = fences.forbidsSync && this.#nowMs - this.#sinceMs < MAX_POLL_MS * 5;
    const usualMs = Math.min(MAX_POLL_MS, this.#timeoutMs / POLLS_PER_TIMEOUT);
    const isJustPromoted = this.#isUnbacked && this.#nowMs - this.#sinceMs < MAX_POLL_MS;
    let periodMs = isUrgent || isStarting ? URGENT_POLL_MS : usualMs;
    if (isJustPromoted) this.#outside.wake((periodMs = PROMOTION_POLL_MS));
    const pace = { periodMs, patienceMs: Math.min(this.#timeoutMs, MAX_POLL_MS * 5) };
    this.#sentinels.step(pace);
    this.#siblings.step(pace);
  }

  /** Just after a promotion the Sentinels still name our predecessor, and must not be obeyed. */
  #heed({ epoch, namesUs, primary }: View, hasMajority: boolean): void {
    const { dispatcher, log, replication, settings } = this.#server;
    const { fences, handover } = replication;
    const awaitsRole = fences.has("await-role");
    if (awaitsRole ? !hasMajority : epoch < this.#highestEpoch || handover.isActive) return;
    if (!namesUs) {
      if ((!awaitsRole && !this.#isAcknowledged) || dispatcher.unfinished !== undefined) return;
      log.notice(`The Sentinels name ${formatAddress(primary)} as the primary.`);
      return replication.follow(primary);
    }
    if (awaitsRole && !settings["shoal-restart-check"]) this.assume();
    else if (awaitsRole) {
      fences.raise("restart-check");
      fences.lower("await-role");
      this.#sinceMs = this.#nowMs;
    }
    this.#isAcknowledged = true;
  }

  #checkRestart(views: readonly View[]): void {
    const { log, replication } = this.#server;
    const { fences, resumedCleanly, startedEmpty } = replication;
    if (fences.has("behind-replica")) return;
    const patienceMs = Math.max(this.#timeoutMs, MIN_RESTART_WAIT_MS);
    const verdict = judgeRestart({
      own: this.#history.lineage,
      reports: this.#siblings.contacts.map(({ answer }) => answer?.report),
      resumedCleanly: resumedCleanly && !startedEmpty,
      // With no data at all, a silent replica may hold the only copy.
      hasWaitedEnough: !startedEmpty && this.#nowMs - this.#sinceMs > patienceMs,
    });
    if (verdict === "behind") {
      log.warning("A replica has newer data than we restarted with. Asking to be replaced.");
      return fences.raise("behind-replica");
    }
    // No replica has the data either, and only a person may choose to start afresh.
    if (this.#history.isLost) return;
    // Whatever we took while an election is under way would be lost to its winner.
    const calm = views.filter((view) => view.namesUs && !view.seesPrimaryDown);
    const isContested =
      calm.length < this.#sentinels.majority || views.some((it) => it.isFailingOver);
    if (verdict === "unsure" || isContested) return;
    log.notice("No replica is known to have newer data. Resuming as the primary.");
    this.assume();
    this.#isAcknowledged = true;
  }

  /**
   * An election needs a majority of the Sentinels and one replica. So while a majority still names
   * us, or every replica still follows us, we have no successor.
   */
  checkLease(): void {
    const { log, replication } = this.#server;
    if (replication.isReplica || !this.#history.isProven) return;
    const { leaseStartMs } = this;
    const backers = this.#sentinels
      .heardSince(leaseStartMs)
      .filter(({ answer }) => answer!.view?.namesUs !== false);
    const isHeld =
      (!this.#isUnbacked && this.#sinceMs >= leaseStartMs) ||
      backers.length >= this.#sentinels.majority ||
      this.#siblings.contacts.every(
        (it) => it.confirmedAtMs >= leaseStartMs && it.answer!.followsUs,
      );
    this.#isUnbacked &&= !isHeld;
    if (isHeld !== replication.fences.has("cut-off")) return;
    if (isHeld) replication.fences.lower("cut-off");
    else replication.fences.raise("cut-off");
    log.warning(
      isHeld
        ? "In touch with the group. Taking writes."
        : "Cut off from the Sentinels and from a replica. Refusing writes.",
    );
  }
}
