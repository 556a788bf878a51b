import { RespWriter } from "../../protocol/resp-writer.ts";
import type { Entry } from "../../store/entry.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import type { Steps } from "../pieces.ts";
import { SnapshotEncoder, type SnapshotOptions } from "../snapshot-encoder.ts";
import { ValueRebuilder } from "./rebuild-value.ts";

export interface CommandEncoderOptions extends SnapshotOptions {
  /** Whether to name the database, which a slot move has no need to. */
  readonly selects?: boolean;
  /** Text to put before and after the commands. */
  readonly prologue?: string;
  readonly epilogue?: string;
}

/** A snapshot as the commands that rebuild it where its keys are absent. Pieces hold whole ones. */
export class CommandEncoder extends SnapshotEncoder<RespWriter> {
  readonly #options: CommandEncoderOptions;
  readonly #values = new ValueRebuilder(this.output);

  constructor(snapshot: Snapshot, options: CommandEncoderOptions = {}) {
    super(snapshot, new RespWriter(), options);
    this.#options = options;
    this.output.appendText(options.prologue ?? "");
    for (const source of options.functions ?? []) this.output.list(["FUNCTION", "LOAD", source]);
  }

  protected select(db: number): void {
    if (this.#options.selects) this.output.list(["SELECT", db]);
  }

  protected write(entry: Entry): Steps | undefined {
    const steps = this.#values.rebuild(entry);
    if (steps !== undefined) return this.#expireAfter(steps, entry);
    this.#writeExpiry(entry);
    return undefined;
  }

  protected finish(): void {
    this.output.appendText(this.#options.epilogue ?? "");
  }

  *#expireAfter(steps: Steps, entry: Entry): Steps {
    yield* steps;
    this.#writeExpiry(entry);
  }

  #writeExpiry(entry: Entry): void {
    if (entry.expires) this.output.list(["PEXPIREAT", entry.key, entry.expiry!]);
  }
}
