import { posix } from "node:path";
import type { Disk } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import { splitWords } from "../../protocol/words.ts";
import { readWholeFile } from "../files.ts";
import { ConfigError, type Directive } from "./config.ts";
import { decodeText, isBlankOrComment } from "./text-file.ts";

const WILDCARD = /[*?[]/;
const NO_BREAK_SPACE = "\xc2\xa0";

/** Gathers directives in the order in which they apply, following `include`. */
export class DirectiveReader {
  readonly directives: Directive[] = [];
  readonly #disk: Disk;
  /** Relative paths start here. It follows the `dir` lines read so far. */
  #directory: string;
  readonly #including: string[] = [];

  constructor(disk: Disk, directory: string) {
    this.#disk = disk;
    this.#directory = directory;
  }

  readFile(path: string): void {
    let contents: Buffer;
    try {
      contents = readWholeFile(this.#disk, path);
    } catch (error) {
      throw new Error(`Fatal error, can't open config file '${path}': ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.readText(contents, path);
  }

  readText(contents: Buffer, source: string): void {
    for (const [index, line] of decodeText(contents).entries()) {
      if (isBlankOrComment(line)) continue;
      const origin = `${source}, line ${index + 1}`;
      const words = splitWords(line);
      if (words === undefined)
        throw new Error(`${origin}: Unbalanced quotes in configuration line`);
      // The whole line would otherwise be shown as an unknown name, with any password in it.
      if (words[0]?.includes(NO_BREAK_SPACE)) {
        throw new Error(`${origin}: A no-break space stands where a plain space must`);
      }
      this.add(words, origin);
    }
  }

  add([spelling, ...words]: readonly string[], origin: string): void {
    const name = spelling.toLowerCase();
    const directive = { name, words, origin, isIncluded: this.#including.length > 0 };
    if (name === "include") return this.#include(directive);
    if (name === "dir" && words.length === 1) {
      this.#directory = words[0] = posix.resolve(this.#directory, words[0]);
      if (!this.#disk.stat(this.#directory)?.isDirectory)
        throw new ConfigError(directive, "No such file or directory");
    }
    this.directives.push(directive);
  }

  #include(directive: Directive): void {
    if (directive.words.length !== 1) throw new ConfigError(directive, "wrong number of arguments");
    const pattern = posix.resolve(this.#directory, directive.words[0]);
    for (const path of WILDCARD.test(directive.words[0]) ? this.#expand(pattern) : [pattern]) {
      if (this.#including.includes(path))
        throw new ConfigError(directive, `${path} includes itself`);
      if (!this.#disk.stat(path))
        throw new ConfigError(directive, `can't open config file '${path}'`);
      this.#including.push(path);
      this.readFile(path);
      this.#including.pop();
    }
  }

  /** The paths that exist and match, in order. As in a shell, a wildcard skips hidden files. */
  #expand(pattern: string): string[] {
    if (!WILDCARD.test(pattern)) return [pattern];
    const last = posix.basename(pattern);
    return this.#expand(posix.dirname(pattern))
      .filter((directory) => this.#disk.stat(directory)?.isDirectory)
      .flatMap((directory) =>
        this.#disk
          .list(directory)
          .filter((name) => globMatchesText(last, name) && (name[0] !== "." || last[0] === "."))
          .toSorted()
          .map((name) => posix.join(directory, name)),
      );
  }
}
