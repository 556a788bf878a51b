import { encodeCommand } from "../../protocol/resp-writer.ts";
import type { Stream } from "../../replication/stream.ts";
import type { Server } from "../server.ts";

const PING = encodeCommand(["PING"]);
const GETACK = encodeCommand(["REPLCONF", "GETACK", "*"]);
/** Seconds are counted by ticks, which come a little early or late. */
const TICK_SLACK_MS = 100;

/** What a primary adds to its stream: the effects of commands, pings, and requests for ACKs. */
export class Feed {
  readonly #server: Server;
  readonly #stream: Stream;
  #wantsAcks = false;
  #acksRequestedAt = -1;
  #pingedAtMs = 0;
  #hadReplicasAtMs = 0;

  constructor(server: Server, stream: Stream) {
    this.#server = server;
    this.#stream = stream;
  }

  /** Goes on from the data that we have, under an ID of our own. */
  start(): void {
    const stream = this.#stream;
    stream.reselect();
    this.#hadReplicasAtMs = this.#server.host.clock.monotonic();
    this.#acksRequestedAt = -1;
    if (stream.backlog === undefined) return stream.history.restart();
    stream.history.branch(stream.offset);
    this.#server.effects.addSink(stream);
  }

  /** Starts counting writes, for a first replica. */
  open(): void {
    if (this.#stream.backlog !== undefined) return;
    this.#stream.history.restart();
    this.#stream.open();
    this.#server.effects.addSink(this.#stream);
  }

  /** Leaves an ID and an offset that describe our data, even if a command has been writing. */
  stop(): void {
    const { dispatcher, effects } = this.#server;
    const { history } = this.#stream;
    if (dispatcher.unfinished === undefined) effects.commit(true);
    else history.restart();
    effects.removeSink(this.#stream);
    const knownId = history.knownIdAt(this.#stream.offset);
    if (knownId !== history.id) history.restart(knownId);
  }

  requestAcks(): void {
    const { output, pause, replication } = this.#server;
    if (replication.isReplica || pause.holdsWrites || replication.replicas.length === 0) return;
    if (this.#acksRequestedAt === this.#stream.offset) return;
    this.#stream.appendCommand(GETACK);
    this.#acksRequestedAt = this.#stream.offset;
    output.wake();
  }

  requestAcksSoon(): void {
    this.#wantsAcks = true;
    this.#server.output.wake();
  }

  endTurn(): void {
    if (this.#wantsAcks) this.requestAcks();
    this.#wantsAcks = false;
  }

  everySecond(nowMs: number): void {
    if (this.#server.replication.replicas.length === 0) {
      this.#pingedAtMs = nowMs;
      this.#expireBacklog(nowMs);
    } else {
      this.#hadReplicasAtMs = nowMs;
      this.#ping(nowMs);
    }
  }

  #ping(nowMs: number): void {
    const { output, replication, settings, shutdown } = this.#server;
    // Both wait for a replica to reach an offset that stands still.
    if (replication.handover.isActive || shutdown.isWaitingForReplicas) return;
    const periodMs = settings["repl-ping-replica-period"] * 1000;
    if (nowMs - this.#pingedAtMs < periodMs - TICK_SLACK_MS) return;
    this.#pingedAtMs = nowMs;
    this.#stream.appendCommand(PING);
    output.wake();
  }

  #expireBacklog(nowMs: number): void {
    const { effects, log, settings } = this.#server;
    const ttl = settings["repl-backlog-ttl"];
    if (ttl === 0 || !this.#stream.backlog || nowMs - this.#hadReplicasAtMs <= ttl * 1000) return;
    effects.removeSink(this.#stream);
    this.#stream.abandon();
    log.notice(`Replication backlog freed after ${ttl} seconds without connected replicas.`);
  }
}
