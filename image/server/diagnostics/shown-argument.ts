import type { Call } from "../call.ts";

/** An argument as a log may show it: never a secret, and cut short past `maxBytes`. */
export function shownArgument({ args, secrets }: Call, index: number, maxBytes: number): string {
  if (secrets?.includes(index)) return "(redacted)";
  const word = args.at(index);
  if (word.length <= maxBytes) return word.text();
  return `${word.view().toString("latin1", 0, maxBytes)}... (${word.length - maxBytes} more bytes)`;
}
