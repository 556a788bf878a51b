/** Thrown to answer a command with an error. The message starts with its code, such as ERR. */
export class CommandError extends Error {}

/** A request that cannot be parsed. The connection gets the message and is closed. */
export class ProtocolError extends Error {}

export const syntaxError = new CommandError("ERR syntax error");
export const wrongType = new CommandError(
  "WRONGTYPE Operation against a key holding the wrong kind of value",
);
export const notAnInteger = new CommandError("ERR value is not an integer or out of range");
export const notAFloat = new CommandError("ERR value is not a valid float");
export const noSuchKey = new CommandError("ERR no such key");

export function wrongArity(command: string): CommandError {
  return new CommandError(`ERR wrong number of arguments for '${command}' command`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
