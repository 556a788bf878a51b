import { hash, timingSafeEqual } from "node:crypto";
import type { Command } from "../../commands/table/build.ts";
import type { Args } from "../../protocol/args.ts";
import type { ReplyValue } from "../../protocol/reply.ts";
import { RuleError } from "./rule-error.ts";
import { type Denial, Selector } from "./selector.ts";

const SPECIFICITY = { command: 0, key: 1, channel: 2 };

/** Clients hold on to their user, so a change is made on a copy and then adopted with `become`. */
export class User {
  readonly name: string;
  isEnabled = false;
  needsPassword = true;
  /** For `sanitize-dump-payload clients`. Undefined until a rule says. */
  sanitizesPayloads: boolean | undefined;
  /** The first is the root. A command may run if any one selector allows all of it. */
  selectors: Selector[];
  /** SHA-256, in hexadecimal. */
  #passwords = new Set<string>();
  readonly #startsWithAllChannels: () => boolean;

  constructor(name: string, startsWithAllChannels: () => boolean) {
    this.name = name;
    this.#startsWithAllChannels = startsWithAllChannels;
    this.selectors = [this.#newSelector()];
  }

  copy(): User {
    const copy = new User(this.name, this.#startsWithAllChannels);
    copy.become(this);
    return copy;
  }

  become(other: User): void {
    this.isEnabled = other.isEnabled;
    this.needsPassword = other.needsPassword;
    this.sanitizesPayloads = other.sanitizesPayloads;
    this.selectors = other.selectors.map((selector) => selector.copy());
    this.#passwords = new Set(other.#passwords);
  }

  /** Throws `RuleError`. A selector comes as one rule, in parentheses. */
  apply(rule: string): void {
    if (rule === "" || this.#applyKeyword(rule.toLowerCase())) return;
    if (rule[0] === ">" || rule[0] === "#") {
      this.#passwords.add(digestIn(rule));
      this.needsPassword = true;
    } else if (rule[0] === "<" || rule[0] === "!") {
      if (this.#passwords.delete(digestIn(rule))) return;
      throw new RuleError("The password you are trying to remove from the user does not exist");
    } else if (rule.startsWith("(") && rule.endsWith(")")) {
      const selector = this.#newSelector();
      for (const inner of rule.slice(1, -1).match(/[^ \t\r\n]+/g) ?? []) selector.apply(inner);
      this.selectors.push(selector);
    } else {
      this.selectors[0].apply(rule);
    }
  }

  accepts(password: string): boolean {
    if (!this.isEnabled) return false;
    if (!this.needsPassword) return true;
    const offered = Buffer.from(digestOf(password));
    return this.#passwords.values().some((known) => timingSafeEqual(Buffer.from(known), offered));
  }

  /** When every selector refuses, the one that got furthest gives the reason. */
  denial(command: Command, args: Args): Denial | undefined {
    const { selectors } = this;
    let furthest = selectors[0].denial(command, args);
    for (let index = 1; furthest !== undefined && index < selectors.length; index++) {
      const denial = selectors[index].denial(command, args);
      if (denial === undefined || isFurther(denial, furthest)) furthest = denial;
    }
    return furthest;
  }

  /** As ACL GETUSER shows it. */
  fields(): { flags: string[]; rest: Record<string, ReplyValue> } {
    const [root, ...others] = this.selectors.map((selector) => selector.fields());
    return {
      flags: this.#flags(),
      rest: { passwords: [...this.#passwords], ...root, selectors: others },
    };
  }

  /** The line that declares it in an ACL file. */
  describe(): string {
    const [root, ...others] = this.selectors.map((selector) => selector.describe());
    const passwords = [...this.#passwords].map((digest) => `#${digest}`);
    const selectors = others.map((rules) => `(${rules})`);
    return ["user", this.name, ...this.#flags(), ...passwords, root, ...selectors].join(" ");
  }

  #flags(): string[] {
    const flags = [this.isEnabled ? "on" : "off"];
    if (!this.needsPassword) flags.push("nopass");
    if (this.sanitizesPayloads === undefined) return flags;
    return [...flags, this.sanitizesPayloads ? "sanitize-payload" : "skip-sanitize-payload"];
  }

  #applyKeyword(keyword: string): boolean {
    switch (keyword) {
      case "on":
      case "off":
        this.isEnabled = keyword === "on";
        return true;
      case "sanitize-payload":
      case "skip-sanitize-payload":
        this.sanitizesPayloads = keyword === "sanitize-payload";
        return true;
      case "nopass":
      case "resetpass":
        this.needsPassword = keyword === "resetpass";
        this.#passwords.clear();
        return true;
      case "clearselectors":
        this.selectors.length = 1;
        return true;
      case "reset":
        this.become(new User(this.name, this.#startsWithAllChannels));
        this.sanitizesPayloads = true;
        return true;
      default:
        return false;
    }
  }

  #newSelector(): Selector {
    return new Selector(this.#startsWithAllChannels());
  }
}

/** Joins the words of each selector into one rule. Throws `RuleError` if one is left open. */
export function groupRules(words: readonly string[]): string[] {
  const rules: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const start = at;
    if (words[at].startsWith("(")) while (at < words.length && !words[at].endsWith(")")) at++;
    if (at === words.length) {
      throw new RuleError(`Unmatched parenthesis in acl selector starting at '${words[start]}'.`);
    }
    rules.push(words.slice(start, at + 1).join(" "));
  }
  return rules;
}

function isFurther(denial: Denial, other: Denial): boolean {
  return (SPECIFICITY[denial.reason] - SPECIFICITY[other.reason] || denial.index - other.index) > 0;
}

function digestOf(password: string): string {
  return hash("sha256", Buffer.from(password, "latin1"));
}

function digestIn(rule: string): string {
  if (rule[0] === ">" || rule[0] === "<") return digestOf(rule.slice(1));
  if (/^.[\da-f]{64}$/.test(rule)) return rule.slice(1);
  throw new RuleError(
    "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters",
  );
}
