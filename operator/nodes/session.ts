import type { Clock, Environment } from "../environment.ts";
import { withDeadline } from "../support.ts";
import type { Argument, Endpoint, Link } from "./link.ts";

const CALL_TIMEOUT_MS = 5000;

export type Fields = Readonly<Record<string, string | undefined>>;

/**
 * One pass's connection to one server. Orders travel on the connection that the observation came
 * by, so they reach the very process that was observed, or fail.
 */
export class Session {
  readonly #clock: Clock;
  readonly #link: Link;

  constructor({ clock, dial }: Environment, endpoint: Endpoint) {
    this.#clock = clock;
    this.#link = dial(endpoint);
  }

  call(command: string, ...args: Argument[]): Promise<unknown> {
    return withDeadline(this.#clock, CALL_TIMEOUT_MS, this.#link.call(command, ...args));
  }

  async info(...sections: string[]): Promise<Fields> {
    const fields: Record<string, string> = Object.create(null);
    for (const line of String(await this.call("INFO", ...sections)).split("\r\n")) {
      const colon = line.indexOf(":");
      if (colon > 0) fields[line.slice(0, colon)] = line.slice(colon + 1);
    }
    return fields;
  }

  async fields(command: string, ...args: Argument[]): Promise<Fields> {
    return toFields(await this.call(command, ...args));
  }

  async records(command: string, ...args: Argument[]): Promise<Fields[]> {
    const reply = await this.call(command, ...args);
    return Array.isArray(reply) ? reply.map(toFields) : [];
  }

  close(): void {
    this.#link.close();
  }
}

/** RESP2 sends a map as names and values in turn. */
function toFields(reply: unknown): Fields {
  const flat: unknown[] = Array.isArray(reply) ? reply : [];
  const fields: Record<string, string> = Object.create(null);
  for (let at = 0; at + 1 < flat.length; at += 2) fields[String(flat[at])] = String(flat[at + 1]);
  return fields;
}
