import type { SlotSet } from "../../../cluster/slot-set.ts";
import { ByteWriter } from "../../../protocol/byte-writer.ts";
import { NO_SLOT } from "../../../protocol/slots.ts";
import type { EffectSink } from "../../effects.ts";

const PIECE_BYTES = 64 * 1024;

/** The writes to some slots, kept until they can be sent, in pieces of whole commands. */
export class WriteBuffer implements EffectSink {
  readonly audience = "replicas";
  byteLength = 0;
  readonly #slots: SlotSet;
  readonly #pieces: ByteWriter[] = [];

  constructor(slots: SlotSet) {
    this.#slots = slots;
  }

  /** MULTI and EXEC are left out: nobody sees the target's copy until it is whole. */
  append(_db: number, slot: number, bytes: Buffer, start: number, end: number): void {
    if (slot === NO_SLOT || !this.#slots.has(slot)) return;
    if ((this.#pieces.at(-1)?.length ?? Infinity) >= PIECE_BYTES)
      this.#pieces.push(new ByteWriter());
    this.#pieces.at(-1)!.appendBytes(bytes, start, end);
    this.byteLength += end - start;
  }

  take(): Buffer | undefined {
    const piece = this.#pieces.shift()?.view();
    this.byteLength -= piece?.length ?? 0;
    return piece;
  }
}
