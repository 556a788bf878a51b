import { SeededRandom } from "../seeded-random.ts";
import { ACROSS_DATABASES, FAMILIES, type Family } from "./grammar.ts";
import { hasExactReply } from "./replies.ts";
import { expand, parseTemplate, type Template } from "./template.ts";
import { JUNK, vocabulary } from "./vocabulary.ts";

export type FamilyName = keyof typeof FAMILIES;

export interface GeneratorOptions {
  /** All of them by default. */
  readonly families?: readonly FamilyName[];
  /** Starts every key. With a hash tag, all of the keys share a slot. */
  readonly keyPrefix?: string;
}

/** Junk could make these ask for an endless reply, a random change, or an undefined order. */
const NEVER_SPOILED = /^(SPOP|[SHZ]RAND|ZADD \S*lex )/;
const KEEPS_ITS_KEY = /^(SORT|\w+ \S*lex )/;

/** Makes commands on a few dozen keys of every type. The same seed gives the same commands. */
export class CommandGenerator {
  readonly #random: SeededRandom;
  readonly #tidyWord;
  readonly #wildWord;
  readonly #writes: Template[];
  readonly #all: Template[];
  readonly #blocking: Template[];
  readonly #acrossDatabases = ACROSS_DATABASES.map(parseTemplate);

  constructor(seed: number, { families, keyPrefix = "" }: GeneratorOptions = {}) {
    const chosen: Family[] = families?.map((name) => FAMILIES[name]) ?? Object.values(FAMILIES);
    const parse = (kind: keyof Family) =>
      chosen.flatMap((family) => family[kind] ?? []).map(parseTemplate);
    this.#random = new SeededRandom(seed);
    this.#tidyWord = vocabulary(this.#random, keyPrefix, false);
    this.#wildWord = vocabulary(this.#random, keyPrefix, true);
    this.#writes = parse("writes");
    this.#all = [...this.#writes, ...parse("reads")];
    this.#blocking = parse("blocking");
  }

  /**
   * Well-formed writes whose outcome depends on neither the clock nor chance, and under which no
   * key expires for a day. Some are refused all the same, such as an XADD with an old ID.
   */
  writes(count: number): string[][] {
    return Array.from({ length: count }, () => this.#expand(this.#writes, this.#tidyWord));
  }

  /** At least `count` reads, writes and transactions, some on the wrong type and some malformed. */
  mixed(count: number): string[][] {
    const commands: string[][] = [];
    while (commands.length < count) {
      if (this.#random.chance(0.03)) commands.push(...this.#transaction());
      else commands.push(this.#any(this.#random.chance(0.005) ? this.#acrossDatabases : this.#all));
    }
    return commands;
  }

  #transaction() {
    const random = this.#random;
    const queued = Array.from({ length: random.below(5) }, () =>
      this.#any(this.#blocking.length > 0 && random.chance(0.3) ? this.#blocking : this.#all),
    );
    const watching = [["WATCH", this.#wildWord("key") as string], this.#any(this.#writes)];
    return [
      ...(random.chance(0.4) ? watching : []),
      ...(random.chance(0.05) ? [[random.pick(["EXEC", "DISCARD", "UNWATCH"])]] : []),
      ["MULTI"],
      ...queued.filter(hasExactReply),
      ...(random.chance(0.05) ? [random.pick([["MULTI"], ["WATCH", "x"], ["NOSUCH", "x"]])] : []),
      [random.chance(0.1) ? "DISCARD" : "EXEC"],
    ];
  }

  #any(templates: Template[]) {
    const words = this.#expand(templates, this.#wildWord);
    return this.#random.chance(0.15) && !NEVER_SPOILED.test(words.join(" "))
      ? this.#spoil(words)
      : words;
  }

  #expand(templates: Template[], word: (name: string) => string | string[]) {
    return expand(this.#random.pick(templates), this.#random, word);
  }

  /** Drops, adds or replaces a word, or cuts the command short. */
  #spoil(words: string[]) {
    const random = this.#random;
    const at = random.between(KEEPS_ITS_KEY.test(words.join(" ")) ? 2 : 1, words.length);
    const junk = random.pick(JUNK);
    return random.pick([
      words.toSpliced(at, 1),
      words.toSpliced(at, 0, junk),
      words.toSpliced(at, 1, junk),
      words.toSpliced(at, 1, junk),
      words.slice(0, at),
    ]);
  }
}
