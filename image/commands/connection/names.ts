import { CommandError } from "../../protocol/errors.ts";

/** Checks text that will stand as one word in CLIENT LIST. */
export function clientName(text: string, what = "Client names"): string {
  if (/^[!-~]*$/.test(text)) return text;
  throw new CommandError(`ERR ${what} cannot contain spaces, newlines or special characters.`);
}
