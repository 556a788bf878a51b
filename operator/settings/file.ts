import type { Settings } from "./requested.ts";

/** Their value is several words in a file, though one argument to CONFIG SET. */
const MULTIWORD = new Set([
  "save",
  "client-output-buffer-limit",
  "latency-tracking-info-percentiles",
  "oom-score-adj-values",
  "shutdown-on-sigint",
  "shutdown-on-sigterm",
]);

/** A configuration file. Every word is quoted, so no value can begin a second directive. */
export function formatSettings(settings: Settings): string {
  const lines = Object.entries(settings).map(([name, value]) => {
    const words = MULTIWORD.has(name) ? value.split(" ") : [value];
    return `${name} ${words.map(quote).join(" ")}\n`;
  });
  return lines.toSorted().join("");
}

function quote(word: string): string {
  const escape = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `"${Buffer.from(word)
    .toString("latin1")
    .replace(/["\\]|[^ -~]/g, escape)}"`;
}
