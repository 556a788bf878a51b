/** The fields of one INFO section, in order. */
export type InfoFields = Record<string, string | number | bigint | boolean>;

/** By section name in lower case. Several parts can add to one section. */
export type InfoSections = Readonly<Record<string, () => InfoFields>>;

/** A subsystem of the server. It implements the moments that it cares about. */
export interface Part {
  /** In the order of `Server.parts`; each waits for the one before. A throw stops the start. */
  start?(): void | Promise<void>;
  /** `hz` times a second, also while a script runs or data loads. It must not touch the data. */
  tick?(): void;
  /** After `tick`, unless a command is in progress or data is loading. It may change the data. */
  maintain?(): void;
  /** Once per turn of the event loop in which anything happened, before any reply is sent. */
  beforeReplies?(): void;
  readonly info?: InfoSections;
  /** CONFIG RESETSTAT. */
  resetStats?(): void;
  /** Why the server should get no traffic yet, in the user's words. */
  notReadyReason?(): string | undefined;
  /** Memory outside the store that counts toward `maxmemory`. */
  heldBytes?(): number;
  /** Buffers that evicting keys would only fill further, and so do not count toward it. */
  transientBytes?(): number;
  /** The process is about to end. */
  stop?(): void;
}
