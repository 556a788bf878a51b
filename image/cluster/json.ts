import { isNodeId } from "./names.ts";
import { SlotSet } from "./slot-set.ts";

/** A packet, a record or a file that does not follow its format. */
export class FormatError extends Error {}

/** Reads a JSON object that came from outside. Unknown fields are left for later versions. */
export class Fields {
  readonly #values: Readonly<Record<string, unknown>>;

  constructor(value: unknown) {
    if (typeof value !== "object" || value === null) throw new FormatError("expected an object");
    this.#values = value as Record<string, unknown>;
  }

  static parse(text: string): Fields {
    try {
      return new Fields(JSON.parse(text));
    } catch {
      throw new FormatError("expected a JSON object");
    }
  }

  has(name: string): boolean {
    return this.#values[name] !== undefined;
  }

  flag(name: string): boolean {
    return this.#values[name] === true;
  }

  count(name: string): number {
    const value = this.#values[name];
    return Number.isSafeInteger(value) && (value as number) >= 0 ? (value as number) : bad(name);
  }

  choice<const Word extends string>(name: string, words: readonly Word[]): Word {
    return words.find((word) => word === this.#values[name]) ?? bad(name);
  }

  text(name: string): string {
    const value = this.#values[name];
    return typeof value === "string" ? value : bad(name);
  }

  id(name: string): string {
    return asId(this.#values[name]) ?? bad(name);
  }

  ids(name: string): string[] {
    return this.#list(name).map((value) => asId(value) ?? bad(name));
  }

  slots(name: string): SlotSet {
    const value = this.#values[name];
    return (typeof value === "string" ? SlotSet.parse(value) : undefined) ?? bad(name);
  }

  object(name: string): Fields {
    return new Fields(this.#values[name]);
  }

  objects(name: string): Fields[] {
    return this.#list(name).map((value) => new Fields(value));
  }

  #list(name: string): unknown[] {
    const value = this.#values[name] ?? [];
    return Array.isArray(value) ? value : bad(name);
  }
}

function asId(value: unknown): string | undefined {
  return typeof value === "string" && isNodeId(value) ? value : undefined;
}

function bad(name: string): never {
  throw new FormatError(`bad field '${name}'`);
}
