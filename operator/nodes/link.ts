import type { Material } from "../tls/material.ts";

export type Argument = string | number;

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  /** The other side's certificate must be for `name`. */
  readonly tls?: { readonly material: Material; readonly name: string };
}

/** One RESP2 connection. It never reconnects or resends, so a stale order cannot arrive late. */
export interface Link {
  call(command: string, ...args: Argument[]): Promise<unknown>;
  close(): void;
}

/** Returns at once. Calls wait for the connection, and fail with it. */
export type Dial = (endpoint: Endpoint) => Link;

/** The server answered, with an error. */
export class Refusal extends Error {}
