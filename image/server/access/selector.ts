import type { Command } from "../../commands/table/build.ts";
import type { KeyFlag } from "../../commands/table/key-specs.ts";
import type { Args } from "../../protocol/args.ts";
import { globMatches } from "../../protocol/glob.ts";
import { Slice } from "../../protocol/slice.ts";
import { CommandSet } from "./command-set.ts";
import { badSyntax, hasSeparator, RuleError } from "./rule-error.ts";

/** What stood in a command's way, and for a key or a channel, which argument it is. */
export interface Denial {
  readonly reason: "command" | "key" | "channel";
  readonly index: number;
}

interface KeyPattern {
  readonly glob: Slice;
  readonly rights: number;
}

const READ = 1;
const WRITE = 2;
const PREFIXES = ["", "%R~", "%W~", "~"];
const COMMAND_DENIED: Denial = { reason: "command", index: 0 };

const SPELLED_OUT = new Map([
  ["allkeys", "~*"],
  ["allchannels", "&*"],
  ["allcommands", "+@all"],
  ["nocommands", "-@all"],
]);

/** Leaving a channel needs no permission, so only these commands are checked. */
const CHANNEL_USES = new Map([
  ["publish", "first"],
  ["spublish", "first"],
  ["subscribe", "all"],
  ["ssubscribe", "all"],
  ["psubscribe", "patterns"],
]);

/** Commands, keys and channels that are allowed together. */
export class Selector {
  #commands = new CommandSet();
  /** By the pattern's text. Undefined allows all. */
  #keys: Map<string, KeyPattern> | undefined = new Map();
  #channels: Map<string, Slice> | undefined;

  constructor(allowsAllChannels: boolean) {
    this.#channels = allowsAllChannels ? undefined : new Map();
  }

  copy(): Selector {
    const copy = new Selector(true);
    copy.#commands = this.#commands.copy();
    copy.#keys = this.#keys && new Map(this.#keys);
    copy.#channels = this.#channels && new Map(this.#channels);
    return copy;
  }

  apply(written: string): void {
    const keyword = written.toLowerCase();
    const rule = SPELLED_OUT.get(keyword) ?? written;
    if (rule === "~*") this.#keys = undefined;
    else if (rule === "&*") this.#channels = undefined;
    else if (keyword === "resetkeys") this.#keys = new Map();
    else if (keyword === "resetchannels") this.#channels = new Map();
    else if (rule[0] === "~" || rule[0] === "%") this.#addKeyPattern(rule);
    else if (rule[0] === "&") this.#addChannelPattern(rule.slice(1));
    else if (rule[0] === "+" || rule[0] === "-")
      this.#commands.change(rule.slice(1).toLowerCase(), rule[0] === "+");
    else throw badSyntax;
  }

  denial(command: Command, args: Args): Denial | undefined {
    if (!this.#commands.allows(command, args)) return COMMAND_DENIED;
    if (this.#keys !== undefined) {
      for (const { index, flags } of command.keysIn(args)) {
        if (!this.#allowsKey(args.at(index), flags)) return { reason: "key", index };
      }
    }
    return command.is.pubsub ? this.#channelDenial(command, args) : undefined;
  }

  get readsEveryKey(): boolean {
    return this.#keys === undefined || ((this.#keys.get("*")?.rights ?? 0) & READ) !== 0;
  }

  /** A subscription to a pattern needs that very pattern. */
  allowsChannel(channel: Slice, isPattern: boolean): boolean {
    if (this.#channels === undefined) return true;
    if (isPattern) return this.#channels.has(channel.text());
    return this.#channels.values().some((glob) => globMatches(glob, channel));
  }

  /** As ACL GETUSER shows it. */
  fields(): { commands: string; keys: string; channels: string } {
    const keys = this.#keys && [...this.#keys].map(([text, { rights }]) => PREFIXES[rights] + text);
    const channels = this.#channels && [...this.#channels.keys()].map((text) => `&${text}`);
    return {
      commands: this.#commands.describe(),
      keys: keys?.join(" ") ?? "~*",
      channels: channels?.join(" ") ?? "&*",
    };
  }

  describe(): string {
    const { commands, keys, channels } = this.fields();
    return [keys, this.#channels && "resetchannels", channels, commands].filter(Boolean).join(" ");
  }

  #allowsKey(key: Slice, flags: readonly KeyFlag[]): boolean {
    let needed = 0;
    for (const flag of flags) {
      if (flag === "not_key") return true;
      if (flag === "access") needed |= READ;
      else if (flag === "insert" || flag === "update" || flag === "delete") needed |= WRITE;
    }
    for (const { glob, rights } of this.#keys!.values()) {
      if ((rights & needed) === needed && globMatches(glob, key)) return true;
    }
    return false;
  }

  #channelDenial(command: Command, args: Args): Denial | undefined {
    const use = this.#channels && CHANNEL_USES.get(command.name);
    if (use === undefined) return undefined;
    for (let index = 1; index < (use === "first" ? 2 : args.count); index++) {
      if (!this.allowsChannel(args.at(index), use === "patterns"))
        return { reason: "channel", index };
    }
    return undefined;
  }

  #addKeyPattern(rule: string): void {
    if (this.#keys === undefined) throw afterEverything("keys", "patterns");
    const [, letters = "RW", text] = /^(?:%(R|W|RW|WR))?~(.*)$/is.exec(rule) ?? [];
    if (text === undefined || hasSeparator(text)) throw badSyntax;
    const added = (/r/i.test(letters) ? READ : 0) | (/w/i.test(letters) ? WRITE : 0);
    const rights = added | (this.#keys.get(text)?.rights ?? 0);
    // It would be written as `~*`, after which no other pattern can be read back.
    if (text === "*" && rights === (READ | WRITE)) this.#keys = undefined;
    else this.#keys.set(text, { glob: Slice.of(text), rights });
  }

  #addChannelPattern(text: string): void {
    if (this.#channels === undefined) throw afterEverything("channels", "channels");
    if (hasSeparator(text)) throw badSyntax;
    this.#channels.set(text, Slice.of(text));
  }
}

function afterEverything(kind: string, listed: string): RuleError {
  return new RuleError(
    `Adding a pattern after the * pattern (or the 'all${kind}' flag) is not valid and does not ` +
      `have any effect. Try 'reset${kind}' to start with an empty list of ${listed}`,
  );
}
