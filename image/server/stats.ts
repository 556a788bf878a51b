import type { Command } from "../commands/table/build.ts";
import { allCommands } from "../commands/table/families.ts";
import type { InfoFields, InfoSections, Part } from "./part.ts";
import type { Server } from "./server.ts";

const CALLS = 0;
const MICROS = 1;
const REJECTED = 2;
const FAILED = 3;
const PER_COMMAND = 4;

const RATE_SAMPLES = 16;
/** Scripts can invent error codes, so their number needs a bound. */
const MAX_ERROR_CODES = 128;

class Counters {
  connections = 0;
  rejectedConnections = 0;
  commands = 0;
  errors = 0;
  reads = 0;
  writes = 0;
  inputBytes = 0;
  outputBytes = 0;
  replicationInputBytes = 0;
  replicationOutputBytes = 0;
  expiredKeys = 0;
  evictedKeys = 0;
  evictedClients = 0;
}

/** The counters behind INFO. */
export class Stats extends Counters implements Part {
  readonly #server: Server;
  readonly #byCommand = new Float64Array(allCommands.length * PER_COMMAND);
  readonly #byErrorCode = new Map<string, number>();
  /** An error has been sent and not yet put down to a command. */
  #hasNewError = false;
  #samples: { readonly atMs: number; readonly counters: Counters }[] = [];

  constructor(server: Server) {
    super();
    this.#server = server;
  }

  readonly info: InfoSections = {
    stats: () => this.#describeTotals(),
    commandstats: () => this.#describeCommands(),
    errorstats: () =>
      Object.fromEntries(
        [...this.#byErrorCode.keys()]
          .toSorted()
          .map((code) => [`errorstat_${code}`, `count=${this.#byErrorCode.get(code)}`]),
      ),
  };

  countCall(command: Command, micros: number): void {
    this.commands++;
    this.#byCommand[command.id * PER_COMMAND + CALLS]++;
    this.#byCommand[command.id * PER_COMMAND + MICROS] += micros;
    if (this.#hasNewError) this.countFailure(command);
  }

  /** Puts the latest error, if there is one, down to this command. */
  countFailure(command: Command | undefined): void {
    if (command && this.#hasNewError) this.#byCommand[command.id * PER_COMMAND + FAILED]++;
    this.#hasNewError = false;
  }

  countRejection(command: Command | undefined): void {
    if (command) this.#byCommand[command.id * PER_COMMAND + REJECTED]++;
    this.#hasNewError = false;
  }

  countError(message: string, isRepeat = false): void {
    this.#hasNewError = true;
    if (isRepeat) return;
    const code = /^([^ ]{1,31}) /.exec(message)?.[1].replace(/[#:\r\n]/g, "_") ?? "ERR";
    const count = this.#byErrorCode.get(code) ?? 0;
    if (count > 0 || this.#byErrorCode.size < MAX_ERROR_CODES)
      this.#byErrorCode.set(code, count + 1);
    this.errors++;
  }

  usageOf({ id }: Command): { calls: number; micros: number; rejected: number; failed: number } {
    const [calls, micros, rejected, failed] = this.#byCommand.subarray(id * PER_COMMAND);
    return { calls, micros, rejected, failed };
  }

  tick(): void {
    const atMs = this.#server.host.clock.monotonic();
    if (atMs - (this.#samples.at(-1)?.atMs ?? -Infinity) < 90) return;
    this.#samples.push({ atMs, counters: Object.assign(new Counters(), this) });
    if (this.#samples.length > RATE_SAMPLES) this.#samples.shift();
  }

  resetStats(): void {
    Object.assign(this, new Counters());
    this.#byCommand.fill(0);
    this.#byErrorCode.clear();
    this.#samples = [];
    this.#server.store.hits = this.#server.store.misses = 0;
  }

  #perSecond(...names: (keyof Counters)[]): number {
    if (this.#samples.length < 2) return 0;
    const first = this.#samples[0];
    const last = this.#samples.at(-1)!;
    const rise = names.reduce((sum, name) => sum + last.counters[name] - first.counters[name], 0);
    return (rise * 1000) / (last.atMs - first.atMs);
  }

  #describeTotals(): InfoFields {
    const kilobytes = (...names: (keyof Counters)[]): string =>
      (this.#perSecond(...names) / 1024).toFixed(2);
    return {
      total_connections_received: this.connections,
      total_commands_processed: this.commands,
      instantaneous_ops_per_sec: Math.round(this.#perSecond("commands")),
      total_net_input_bytes: this.inputBytes + this.replicationInputBytes,
      total_net_output_bytes: this.outputBytes + this.replicationOutputBytes,
      total_net_repl_input_bytes: this.replicationInputBytes,
      total_net_repl_output_bytes: this.replicationOutputBytes,
      instantaneous_input_kbps: kilobytes("inputBytes", "replicationInputBytes"),
      instantaneous_output_kbps: kilobytes("outputBytes", "replicationOutputBytes"),
      instantaneous_input_repl_kbps: kilobytes("replicationInputBytes"),
      instantaneous_output_repl_kbps: kilobytes("replicationOutputBytes"),
      rejected_connections: this.rejectedConnections,
      expired_keys: this.expiredKeys,
      evicted_keys: this.evictedKeys,
      evicted_clients: this.evictedClients,
      keyspace_hits: this.#server.store.hits,
      keyspace_misses: this.#server.store.misses,
      total_error_replies: this.errors,
      total_reads_processed: this.reads,
      total_writes_processed: this.writes,
    };
  }

  #describeCommands(): InfoFields {
    const fields: InfoFields = {};
    for (const command of allCommands) {
      const { calls, micros, rejected, failed } = this.usageOf(command);
      if (calls + rejected + failed === 0) continue;
      fields[`cmdstat_${command.name}`] =
        `calls=${calls},usec=${Math.round(micros)},usec_per_call=${(micros / (calls || 1)).toFixed(2)},` +
        `rejected_calls=${rejected},failed_calls=${failed}`;
    }
    return fields;
  }
}
