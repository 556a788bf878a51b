const KEPT_SAMPLES = 160;

export interface Series {
  /** Oldest first, and at most one a second: the worst. */
  readonly samples: [seconds: number, milliseconds: number][];
  worstMs: number;
}

/** The pauses that reached `latency-monitor-threshold`, by what caused them. */
export class Spikes {
  readonly byEvent = new Map<string, Series>();

  add(event: string, nowMs: number, durationMs: number): void {
    const series = this.byEvent.get(event) ?? { samples: [], worstMs: 0 };
    const seconds = Math.floor(nowMs / 1000);
    const latest = series.samples.at(-1);
    this.byEvent.set(event, series);
    series.worstMs = Math.max(series.worstMs, durationMs);
    if (latest?.[0] === seconds) latest[1] = Math.max(latest[1], durationMs);
    else if (series.samples.push([seconds, durationMs]) > KEPT_SAMPLES) series.samples.shift();
  }
}
