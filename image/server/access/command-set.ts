import type { Command } from "../../commands/table/build.ts";
import { CATEGORIES, categoryNamed } from "../../commands/table/categories.ts";
import type { Category } from "../../commands/table/command.ts";
import { allCommands } from "../../commands/table/families.ts";
import type { Args } from "../../protocol/args.ts";
import { badSyntax, hasSeparator, RuleError, unknownName } from "./rule-error.ts";

/** Rules use the original names, whatever `rename-command` says. */
const BY_NAME = new Map(allCommands.map((command) => [command.name, command]));

/** The commands that one selector allows. */
export class CommandSet {
  /** 1 or 0, by command id. */
  #allowed = new Uint8Array(allCommands.length);
  /** It began with `+@all`, and so is described by what it leaves out. */
  #startsFull = false;
  /** For commands that are allowed only with one of these first arguments, as in `+select|0`. */
  #firstArguments = new Map<Command, readonly string[]>();

  copy(): CommandSet {
    const copy = new CommandSet();
    copy.#allowed = this.#allowed.slice();
    copy.#startsFull = this.#startsFull;
    copy.#firstArguments = new Map(this.#firstArguments);
    return copy;
  }

  allows(command: Command, args: Args): boolean {
    if (this.#allowed[command.id] === 1 || command.is.no_auth) return true;
    return this.#firstArguments.get(command)?.some((word) => args.is(1, word)) ?? false;
  }

  /** Applies `+name` or `-name`, given in lower case without the sign. */
  change(name: string, isAllowed: boolean): void {
    if (name === "@all") {
      this.#allowed.fill(Number(isAllowed));
      this.#startsFull = isAllowed;
      this.#firstArguments.clear();
    } else if (name.startsWith("@")) {
      const category = categoryNamed(name.slice(1));
      if (category === undefined) throw unknownName;
      for (const command of membersOf(category)) this.#set(command, isAllowed);
    } else if (BY_NAME.has(name)) {
      this.#set(BY_NAME.get(name)!, isAllowed);
    } else if (isAllowed && name.includes("|")) {
      this.#allowFirstArgument(name);
    } else {
      throw unknownName;
    }
  }

  /** Rules that rebuild this set: the categories that fit it best, then single commands. */
  describe(): string {
    const rebuilt = new CommandSet();
    const rules: string[] = [];
    const emit = (name: string, isAllowed: boolean): void => {
      rules.push(`${isAllowed ? "+" : "-"}${name}`);
      rebuilt.change(name, isAllowed);
    };
    emit("@all", this.#startsFull);
    for (const category of this.#fittingCategories()) emit(`@${category}`, !this.#startsFull);
    for (const command of allCommands) {
      const isAllowed = this.#allowed[command.id] === 1;
      if (rebuilt.#allowed[command.id] !== Number(isAllowed)) emit(command.name, isAllowed);
      if (isAllowed) continue;
      for (const word of this.#firstArguments.get(command) ?? [])
        emit(`${command.name}|${word}`, true);
    }
    return rules.join(" ");
  }

  /** Each pick is the category with the fewest exceptions, among those that mostly apply. */
  *#fittingCategories(): Generator<Category> {
    const base = Number(this.#startsFull);
    const unexplained = new Set(allCommands.filter(({ id }) => this.#allowed[id] !== base));
    while (true) {
      const [best] = CATEGORIES.map((category) => {
        const members = membersOf(category);
        const fits = members.filter((command) => unexplained.has(command)).length;
        return { category, members, fits, exceptions: members.length - fits };
      })
        .filter(({ fits, exceptions }) => fits > exceptions)
        .toSorted((a, b) => a.exceptions - b.exceptions || b.fits - a.fits);
      if (best === undefined) return;
      for (const command of best.members) unexplained.delete(command);
      yield best.category;
    }
  }

  #set(command: Command, isAllowed: boolean): void {
    this.#allowed[command.id] = Number(isAllowed);
    this.#firstArguments.delete(command);
    for (const child of command.subcommands?.values() ?? []) this.#set(child, isAllowed);
  }

  #allowFirstArgument(name: string): void {
    const bar = name.lastIndexOf("|");
    const command = BY_NAME.get(name.slice(0, bar));
    const word = name.slice(bar + 1);
    if (command === undefined) throw unknownName;
    if (command.parent) throw new RuleError("Allowing first-arg of a subcommand is not supported");
    if (word === "" || hasSeparator(word)) throw badSyntax;
    if (command.subcommands) throw unknownName;
    const words = this.#firstArguments.get(command) ?? [];
    if (!words.includes(word)) this.#firstArguments.set(command, [...words, word]);
  }
}

const members = new Map(
  CATEGORIES.map((name) => [name, allCommands.filter(({ categories }) => categories.has(name))]),
);

function membersOf(category: Category): readonly Command[] {
  return members.get(category)!;
}
