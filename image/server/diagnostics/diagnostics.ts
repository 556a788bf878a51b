import { allCommands } from "../../commands/table/families.ts";
import type { Call } from "../call.ts";
import type { Client } from "../client.ts";
import type { InfoFields, InfoSections, Part } from "../part.ts";
import type { Server } from "../server.ts";
import { describeClient, localAddressOf } from "./client-description.ts";
import { ClientEviction } from "./client-eviction.ts";
import { Histograms } from "./histograms.ts";
import { Monitors } from "./monitors.ts";
import { followOomScore } from "./oom-score.ts";
import { SlowLog } from "./slow-log.ts";
import { Spikes } from "./spikes.ts";

/** Watches what commands and clients cost. */
export class Diagnostics implements Part {
  readonly slowLog = new SlowLog();
  readonly histograms = new Histograms();
  readonly spikes = new Spikes();
  readonly monitors: Monitors;
  readonly localAddressOf = localAddressOf;
  readonly #eviction: ClientEviction;
  readonly #checkOomScore: () => void;
  readonly #server: Server;

  constructor(server: Server) {
    this.#server = server;
    this.monitors = new Monitors(server);
    this.#eviction = new ClientEviction(server);
    this.#checkOomScore = followOomScore(server);
    server.hooks.commandRan.add(this.#record);
    server.hooks.commandServed.add(this.#record);
    server.hooks.stalled.add((event, durationMs) => this.#stalled(event, durationMs));
  }

  readonly info: InfoSections = { latencystats: () => this.#describePercentiles() };

  /** Its line of CLIENT LIST. */
  describe(client: Client): string {
    return describeClient(this.#server, client);
  }

  tick(): void {
    this.#checkOomScore();
  }

  beforeReplies(): void {
    this.#eviction.check(this.#server.output.scheduled);
  }

  resetStats(): void {
    this.histograms.clear();
  }

  readonly #record = (call: Call, micros: number): void => {
    const { settings } = this.#server;
    const { client, command } = call;
    if (client.role === "loader") return;
    // A blocked command is counted when it is served.
    if (client.wait?.reason === "keys" && client.wait.call !== call) return;
    if (settings["latency-tracking"]) this.histograms.record(command, micros);
    const slowMicros = settings["slowlog-log-slower-than"];
    if (micros >= slowMicros && slowMicros >= 0 && !command.is.skip_slowlog)
      this.slowLog.add(call, micros);
    if (micros >= 1000) this.#stalled(command.is.fast ? "fast-command" : "command", micros / 1000);
  };

  #stalled(event: string, durationMs: number): void {
    const { host, log, settings } = this.#server;
    const { "latency-monitor-threshold": thresholdMs, "watchdog-period": watchdogMs } = settings;
    const wholeMs = Math.floor(durationMs);
    if (thresholdMs > 0 && wholeMs >= thresholdMs)
      this.spikes.add(event, host.clock.now(), wholeMs);
    if (watchdogMs > 0 && wholeMs >= watchdogMs) {
      log.warning(`--- WATCHDOG TIMER EXPIRED --- '${event}' held the server for ${wholeMs} ms`);
    }
  }

  #describePercentiles(): InfoFields {
    const { settings } = this.#server;
    const fields: InfoFields = {};
    for (const command of settings["latency-tracking"] ? allCommands : []) {
      const histogram = this.histograms.of(command);
      if (histogram === undefined) continue;
      fields[`latency_percentiles_usec_${command.name}`] = settings[
        "latency-tracking-info-percentiles"
      ]
        .map((percent) => `p${percent}=${histogram.percentile(percent).toFixed(3)}`)
        .join(",");
    }
    return fields;
  }
}
