import type { KubeApi } from "./kube/api.ts";
import type { Dial } from "./nodes/link.ts";
import type { CertificateRequest } from "./tls/issue.ts";
import type { KeyPair } from "./tls/material.ts";

/**
 * Everything that the operator knows of the world. `main.ts` supplies the real one; the simulator
 * supplies another, so the same code runs on simulated time and a seed replays it.
 */
export interface Environment {
  readonly clock: Clock;
  readonly random: Random;
  readonly api: KubeApi;
  readonly dial: Dial;
  readonly issue: (request: CertificateRequest) => Promise<KeyPair>;
  readonly log: Log;
}

export interface Clock {
  /** Unix time in milliseconds. It can jump, so it only stamps records. */
  now(): number;
  /** Milliseconds from an arbitrary start. It never goes back. */
  monotonic(): number;
  after(delayMs: number, task: () => void): Timer;
}

export interface Timer {
  cancel(): void;
}

export interface Random {
  /** Uniform in [0, 1). */
  fraction(): number;
  /** Fit for secrets. */
  bytes(length: number): Buffer;
}

export type Log = Record<
  "debug" | "info" | "warn" | "error",
  (fields: object, message: string) => void
>;
