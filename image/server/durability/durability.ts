import type { InSyncSet } from "../../cluster/environment.ts";
import { progressOf } from "../../durability/lineage.ts";
import { encode, parseApplication, parseRequest, parseWelcome } from "../../durability/messages.ts";
import { membersOf } from "../../durability/record.ts";
import { type Standing, Steward } from "../../durability/steward.ts";
import { TICK_MS } from "../../durability/timing.ts";
import { CommandError } from "../../protocol/errors.ts";
import { IN_SYNC } from "../../replication/handshake.ts";
import type { Refusal } from "../admission.ts";
import type { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { InfoFields, InfoSections, Part } from "../part.ts";
import type { Replica } from "../replication/replica.ts";
import type { ReplicaStatus } from "../replication/status.ts";
import type { Server } from "../server.ts";
import { ClusterDirectory, SentinelDirectory } from "./authorities.ts";
import { Gate } from "./gate.ts";
import { Links } from "./links.ts";
import { ReplicatedData } from "./replicated-data.ts";
import { StateFile } from "./state-file.ts";

/** `shoal-durability replicated`: joins the in-sync protocol to clients, replication and elections. */
export class Durability implements Part, InSyncSet {
  readonly steward: Steward;
  readonly gate: Gate;
  /** We are in a shard that has an in-sync set. */
  isBound = false;
  readonly #server: Server;
  readonly #data: ReplicatedData;
  readonly #links: Links;
  #isUnsettled = false;
  #isTicking = false;
  /** What the cluster's decisions depend on, when we last told it. */
  #summary = "";

  constructor(server: Server, isCluster: boolean) {
    const { config, host, log, replication } = server;
    const authority = isCluster ? new ClusterDirectory(server) : new SentinelDirectory(server);
    const file = new StateFile(server);
    this.#server = server;
    this.#data = new ReplicatedData(server, authority);
    this.#links = new Links(server, authority);
    const env = {
      clock: host.clock,
      random: host.random,
      log,
      authority,
      data: this.#data,
      ask: this.#links.ask.bind(this.#links),
      store: (text: string) => file.store(text),
      wake: this.#wake,
    };
    this.steward = file.open((text) => new Steward(env, text));
    this.gate = new Gate(server, this.steward);
    replication.peers.capabilities.add(IN_SYNC);
    replication.events.roleChanged.add(() => this.#followRole());
    replication.events.linkChanged.add(this.#wake);
    replication.events.replicasChanged.add(this.#wake);
    replication.events.acknowledged.add((replica) => this.#acknowledge(replica as Replica));
    config.onChange(["shoal-durability"], () => this.#followSetting());
  }

  readonly info: InfoSections = { shoal: () => (this.#data.isLoaded ? this.#describe() : {}) };

  get standing(): Standing {
    return this.steward.standing;
  }

  /** On a replica: whether it may be promoted, as far as it knows. */
  get isElectable(): boolean {
    const { record, verdict } = this.steward;
    if (record !== undefined) return verdict === "complete";
    return !this.#data.wantsReplicated || !this.#server.replication.startedEmpty;
  }

  /** On a primary: whether no successor can be serving, if the shard has a set that tells. */
  get isUndisputed(): boolean {
    return this.standing === "unbound" || this.gate.hasLease(this.steward.nowMs);
  }

  /** On a primary: whether a write could be made safe now. Until then keys only seem to expire. */
  get canWrite(): boolean {
    return !this.gate.isActive || this.steward.tenure?.canWrite === true;
  }

  /** Whether no reply is being held. */
  get isDrained(): boolean {
    return this.gate.held.isEmpty;
  }

  start(): void {
    this.#data.isLoaded = this.#server.sentinel === undefined;
    this.#followSetting();
  }

  refusal(call: Call): Refusal {
    return this.gate.isActive ? this.gate.refusal(call) : undefined;
  }

  beforeReplies(): void {
    if (this.#isUnsettled) this.#settle();
    if (this.gate.isActive) this.gate.held.seal();
  }

  notReadyReason(): string | undefined {
    if (!this.#server.replication.isReplica) return undefined;
    const isOutside = this.isBound ? !this.isElectable : this.#data.wantsReplicated;
    return isOutside ? "not in its shard's in-sync set" : undefined;
  }

  /** Whether every copy that could succeed us has the stream up to this offset. */
  isSafe(offset: number): boolean {
    const { nowMs, tenure } = this.steward;
    return !this.gate.isActive || (tenure?.safeOffset(nowMs) ?? -1) >= offset;
  }

  mayHandOverTo(replica: ReplicaStatus): boolean {
    if (!this.isBound) return true;
    const copy = this.#data.welcomed.get((replica as Replica).client)?.copy;
    const replicas = this.steward.tenure?.presentReplicas ?? [];
    return this.isDrained && replicas.some((member) => member.copy === copy);
  }

  /** On a cluster's voter: whether our record of a primary's shard leaves this candidate out. */
  excludes(candidateId: string, primaryId: string): boolean {
    const record = this.steward.registers.listing(primaryId);
    if (!this.#data.wantsReplicated || record === undefined || record.isRetired) return false;
    return !record.members.some(({ name }) => name === candidateId);
  }

  bid(): boolean {
    return this.steward.bid();
  }

  leaveUnlessListed(primaryId: string | undefined): void {
    const { record } = this.steward;
    if (record === undefined || record.members.some(({ name }) => name === primaryId)) return;
    this.steward.leave();
    this.#wake();
  }

  /** SHOAL.INSYNC ASK. */
  answer(request: string): string {
    const { record } = this.steward;
    const answer = this.steward.answer(parseRequest(request));
    if (this.steward.record !== record) this.#server.replication.link?.hurry();
    return encode(answer);
  }

  /** What we send in `REPLCONF shoal-copy`. */
  get application(): string {
    return encode(this.steward.application);
  }

  /** The answer to it. */
  welcome(client: Client, text: string): string {
    const application = parseApplication(text);
    const welcome = this.#data.isLoaded ? this.steward.welcome(application) : undefined;
    if (welcome === undefined) {
      throw new CommandError("NOMASTERLINK The voters have not confirmed this server as primary");
    }
    const { copy, record } = welcome;
    if (record) this.#data.welcomed.set(client, { id: application.id, copy, shard: record.shard });
    return encode(welcome);
  }

  /** Takes the primary's answer, or none from a primary that cannot give one. */
  join(welcome: string | undefined): void {
    if (welcome === undefined) this.steward.leave();
    else this.steward.join(parseWelcome(welcome));
    this.isBound = this.steward.record !== undefined;
  }

  /** SHOAL.INSYNC RESET, and CLUSTER FAILOVER TAKEOVER. */
  overrule(): void {
    if (!this.isBound && !this.#data.wantsReplicated) return;
    this.#server.log.warning("Starting a new in-sync set from this server's data, on request.");
    this.steward.overrule();
    // What was held for the old set is no safer for this.
    this.gate.held.seal();
    this.gate.held.abandon(Infinity);
    this.gate.renewPatience();
  }

  #followRole(): void {
    if (!this.#data.isLoaded) return;
    this.steward.roleChanged();
    this.gate.update();
    this.#wake();
  }

  #followSetting(): void {
    if (!this.#data.isLoaded) return;
    this.#apply();
    this.#wake();
  }

  #acknowledge({ acknowledgedOffset, client }: Replica): void {
    const { tenure } = this.steward;
    const copy = tenure && this.#data.welcomed.get(client)?.copy;
    if (copy === undefined) return;
    tenure!.acknowledge(copy, acknowledgedOffset);
    if (tenure!.canWrite && !this.#server.replication.handover.isActive) this.gate.release();
    else this.#wake();
  }

  readonly #wake = (): void => {
    if (!this.#data.isLoaded) return;
    this.#isUnsettled = true;
    this.#server.output.wake();
  };

  #settle(): void {
    this.#isUnsettled = false;
    this.steward.settle();
    this.#apply();
    this.#recallReplicas();
    const { cluster, replication } = this.#server;
    const { standing, verdict, mayBePromoted } = this.steward;
    const summary = `${standing} ${verdict} ${mayBePromoted}`;
    const { handover } = replication;
    if (summary !== this.#summary || handover.isActive) cluster?.member.reconsider();
    if (handover.isActive) handover.reconsider();
    this.#summary = summary;
    const hasWork = this.isBound || this.gate.isActive || !this.#links.isEmpty;
    if (!hasWork || this.#isTicking) return;
    this.#isTicking = true;
    // It has its own timer, since leases must not depend on `hz`.
    this.#server.host.clock.after(TICK_MS, () => {
      this.#isTicking = false;
      this.#links.tick();
      this.#wake();
    });
  }

  #apply(): void {
    const { fences, isReplica } = this.#server.replication;
    const { standing } = this;
    this.isBound = standing !== "unbound";
    this.gate.update();
    for (const [fence, cause] of [
      ["in-sync-check", "claiming"],
      ["out-of-sync", "outdated"],
    ] as const) {
      const isWanted = !isReplica && standing === cause;
      if (isWanted && !fences.has(fence)) fences.raise(fence);
      else if (!isWanted && fences.has(fence)) fences.lower(fence);
    }
  }

  /** Replicas that came before the set began or ended resume at once, and learn of it that way. */
  #recallReplicas(): void {
    const shard = this.steward.tenure?.committed?.shard;
    if (shard === undefined && this.isBound) return;
    for (const replica of this.#server.replication.downstream.following) {
      const isWelcomed = this.#data.welcomed.get(replica.client)?.shard === shard;
      if (!isWelcomed && replica.isOnline && replica.peer?.capabilities.has(IN_SYNC)) {
        replica.disconnect();
      }
    }
  }

  #describe(): InfoFields {
    const { me, positions, record, tenure, verdict } = this.steward;
    if (record === undefined) return { shoal_durability: "async", shoal_in_sync_id: me.id };
    const hasQuorum = tenure?.committed === record && this.gate.hasLease(this.steward.nowMs);
    return {
      shoal_durability: "replicated",
      shoal_in_sync_id: me.id,
      shoal_in_sync: verdict === "complete",
      shoal_in_sync_term: record.term,
      shoal_in_sync_progress: progressOf(record.lineage, positions),
      shoal_in_sync_members: [...new Set(membersOf(record).map(({ id }) => id))].join(),
      shoal_in_sync_pending: this.#data.isPrimary && !hasQuorum,
      shoal_in_sync_voters: record.voters.length,
      shoal_in_sync_replicas: tenure?.presentReplicas.length ?? 0,
      shoal_held_clients: this.#server.output.heldClients.size,
    };
  }
}
