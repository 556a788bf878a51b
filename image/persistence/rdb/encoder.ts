import type { Entry } from "../../store/entry.ts";
import type { Snapshot } from "../../store/snapshot.ts";
import type { ReplicationPosition } from "../position.ts";
import { SnapshotEncoder, type SnapshotOptions } from "../snapshot-encoder.ts";
import type { Steps } from "../pieces.ts";
import { Crc64 } from "./crc64.ts";
import { CHECKSUM_BYTES, Opcode, WRITTEN_VERSION } from "./format.ts";
import { RdbOutput } from "./output.ts";
import { writeValue } from "./write-value.ts";

export interface RdbEncoderOptions extends SnapshotOptions {
  readonly aux?: Readonly<Record<string, string | number>>;
  readonly position?: ReplicationPosition | undefined;
  /** Both are on unless turned off. */
  readonly compresses?: boolean;
  readonly checksums?: boolean;
  /** Stores how recently or how often each key was used, for eviction. */
  readonly storesAccess?: boolean;
}

/** A snapshot as an RDB. */
export class RdbEncoder extends SnapshotEncoder<RdbOutput> {
  readonly #crc: Crc64 | undefined;
  readonly #storesAccess: boolean;
  readonly #announced = new Set<number>();
  /** How much of the current piece the checksum covers. */
  #summed = 0;

  constructor(snapshot: Snapshot, options: RdbEncoderOptions = {}) {
    super(snapshot, new RdbOutput(options.compresses ?? true), options);
    this.#crc = options.checksums === false ? undefined : new Crc64();
    this.#storesAccess = options.storesAccess ?? false;
    this.#writeHeader(options);
  }

  override next(): Buffer | undefined {
    const piece = super.next();
    if (piece !== undefined) this.#crc?.update(piece, this.#summed);
    this.#summed = 0;
    return piece;
  }

  protected select(db: number): void {
    const { output } = this;
    output.appendByte(Opcode.selectDb);
    output.count(db);
    if (this.#announced.has(db)) return;
    this.#announced.add(db);
    output.appendByte(Opcode.resizeDb);
    output.count(this.snapshot.counts[db].size);
    output.count(this.snapshot.counts[db].expiringCount);
  }

  protected write(entry: Entry): Steps | undefined {
    const { output } = this;
    if (entry.expires) {
      output.appendByte(Opcode.expiryMs);
      output.int64(entry.expiry!);
    }
    if (this.#storesAccess) this.#writeAccess(entry);
    return writeValue(output, entry, entry.key);
  }

  protected finish(): void {
    const { output } = this;
    output.appendByte(Opcode.end);
    output.appendBytes(this.#crc?.update(output.view()).digest() ?? Buffer.alloc(CHECKSUM_BYTES));
    this.#summed = output.length;
  }

  #writeHeader({ aux, position, functions = [] }: RdbEncoderOptions): void {
    const { output } = this;
    output.appendText(`REDIS${String(WRITTEN_VERSION).padStart(4, "0")}`);
    const replication = position && {
      "repl-stream-db": position.streamDb,
      "repl-id": position.id,
      "repl-offset": position.offset,
    };
    for (const [name, value] of Object.entries({ ...aux, ...replication })) {
      output.appendByte(Opcode.aux);
      output.text(name);
      output.text(String(value));
    }
    for (const source of functions) {
      output.appendByte(Opcode.function);
      output.text(source);
    }
  }

  #writeAccess({ memory: { access }, stamp }: Entry): void {
    const { output } = this;
    if (access.countsFrequency) {
      output.appendByte(Opcode.frequency);
      output.appendByte(access.frequency(stamp));
    } else {
      output.appendByte(Opcode.idleSeconds);
      output.count(access.idleSeconds(stamp));
    }
  }
}
