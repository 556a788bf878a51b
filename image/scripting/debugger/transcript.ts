const SHORTEST_LIMIT = 60;

/** What the debugger has to say, gathered until the script next stops, with the source to quote. */
export class Transcript {
  readonly source: readonly string[];
  readonly breakpoints = new Set<number>();
  currentLine = 0;
  #limit = 256;
  #hasExplainedLimit = false;
  #lines: string[] = [];

  constructor(source: string) {
    this.source = source.replace(/[\r\n]+$/, "").split("\n");
  }

  /** The length at which values are cut. Zero for none. */
  get limit(): number {
    return this.#limit;
  }

  set limit(limit: number) {
    this.#limit = limit > 0 ? Math.max(limit, SHORTEST_LIMIT) : 0;
    this.#hasExplainedLimit = true;
  }

  add(line: string): void {
    this.#lines.push(line);
  }

  addValue(line: string): void {
    if (this.#limit === 0 || line.length <= this.#limit) return this.add(line);
    this.add(`${line.slice(0, this.#limit)} ...`);
    if (!this.#hasExplainedLimit)
      this.add("<hint> That was cut short. 'maxlen 0' shows all of it.");
    this.#hasExplainedLimit = true;
  }

  addSource(center: number, radius = 0): void {
    const last = Math.min(center + radius, this.source.length);
    for (let line = Math.max(center - radius, 1); line <= last; line++) {
      const marks =
        (line === this.currentLine ? "->" : "  ") + (this.breakpoints.has(line) ? "#" : " ");
      this.add(`${marks}${String(line).padEnd(3)} ${this.source[line - 1]}`);
    }
  }

  take(): string[] {
    return this.#lines.splice(0);
  }
}
