import type { Disk } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import { quoteWord } from "../../protocol/words.ts";
import { allSettings, type SettingName, type Settings } from "../settings/all.ts";
import { type Entry, rewriteFile } from "./rewrite.ts";
import { type Setting, SettingError } from "./setting.ts";

/** One line of a configuration file, or one `--name value` argument. */
export interface Directive {
  /** In lower case. */
  readonly name: string;
  readonly words: readonly string[];
  /** Where it came from, for error messages. */
  readonly origin: string;
  /** It stands in an included file, which a rewrite leaves alone. */
  readonly isIncluded?: boolean;
}

/** A configuration that the server cannot start with. */
export class ConfigError extends Error {
  constructor({ origin, name, words }: Directive, reason: string) {
    // A misspelled directive may hold a password, so only a known and harmless one is quoted whole.
    const setting = settingNamed(name);
    const shown = setting === undefined || describeSetting(setting).sensitive ? [] : words;
    super(`${origin}: '${[name, ...shown.map(quoteWord)].join(" ")}': ${reason}`);
  }
}

/** A change that was refused, and the setting to blame. */
export class RefusedChange extends Error {
  readonly setting: SettingName;

  constructor(setting: SettingName, reason: string) {
    super(reason);
    this.setting = setting;
  }
}

/** Brings a part in line with the new values. It throws or rejects to have the change undone. */
type Apply = () => void | Promise<void>;

/** Directives that are not settings. The part that understands each asks for its lines. */
const STATEMENTS = new Set(["user", "rename-command", "sentinel"]);

/** Old files still have these, and Redis ignores them too. */
const RETIRED = new Set([
  "list-max-ziplist-entries",
  "list-max-ziplist-value",
  "lua-replicate-commands",
]);

const NO_MODULES = "Modules cannot be loaded: this server has no module interface";

const NAMES = new Map<string, SettingName>();
for (const [name, { alias }] of Object.entries<Setting<unknown>>(allSettings)) {
  NAMES.set(name, name as SettingName);
  if (alias !== undefined) NAMES.set(alias, name as SettingName);
}

export function settingNamed(spelling: string): SettingName | undefined {
  return NAMES.get(spelling.toLowerCase());
}

export function describeSetting(name: SettingName): Setting<unknown> {
  return allSettings[name];
}

export class Config {
  readonly values: Settings;
  /** The absolute path of the configuration file, if there is one. */
  readonly file: string | undefined;
  readonly #statements: Directive[] = [];
  readonly #appliers = new Map<SettingName, Apply[]>();
  readonly #providers = new Map<string, () => readonly (readonly string[])[]>();
  /** The settings that an included file sets. A rewrite must override them even with a default. */
  readonly #included = new Set<SettingName>();

  constructor(directives: readonly Directive[], file?: string) {
    this.file = file;
    // Spreading gives the object a fixed shape, which V8 reads much faster than a dictionary.
    this.values = {
      ...Object.fromEntries(
        Object.entries(allSettings).map(([name, { initial }]) => [name, initial]),
      ),
    } as Settings;
    const seen = new Set<SettingName>();
    for (const directive of directives) {
      if (RETIRED.has(directive.name)) continue;
      if (STATEMENTS.has(directive.name)) this.#statements.push(directive);
      else seen.add(this.#load(directive, seen));
    }
  }

  statements(name: string): Directive[] {
    return this.#statements.filter((statement) => statement.name === name);
  }

  /** The setting that a name or an alias stands for, in any case. */
  find(spelling: string): { name: SettingName; setting: Setting<unknown> } | undefined {
    const name = settingNamed(spelling);
    return name && { name, setting: describeSetting(name) };
  }

  format(name: SettingName): string {
    return describeSetting(name).format(this.values[name]);
  }

  /** What CONFIG GET returns. A name without wildcards comes back as it was asked for. */
  matching(patterns: readonly string[]): Record<string, string> {
    const found = new Map<string, [string, string]>();
    for (const pattern of patterns) {
      const exact = settingNamed(pattern);
      if (exact !== undefined) found.set(pattern.toLowerCase(), [pattern, this.format(exact)]);
      if (!/[[*?]/.test(pattern)) continue;
      for (const [spelling, name] of NAMES) {
        if (describeSetting(name).hidden || !globMatchesText(pattern, spelling, true)) continue;
        found.set(spelling, [spelling, this.format(name)]);
      }
    }
    return Object.fromEntries(found.values());
  }

  /** Has a rewrite replace the lines of a statement with these, given without their first word. */
  provideStatements(name: string, lines: () => readonly (readonly string[])[]): void {
    this.#providers.set(name, lines);
  }

  /** Brings the configuration file in line with the running server, or throws. */
  rewrite(disk: Disk, { includingDefaults = false } = {}): void {
    if (this.file === undefined) throw new Error("The server is running without a config file");
    const entries = new Map<string, Entry>();
    for (const name of new Set(NAMES.values())) {
      const setting = describeSetting(name);
      const value = this.format(name);
      const isDefault = value === setting.format(setting.initial);
      const words = setting.multiword ? value.split(" ") : [value];
      // A setting that is unset, such as `replicaof`, has no spelling as a line.
      const lines = this.values[name] === undefined ? [] : [words];
      const overridesIncludes = this.#included.has(name);
      // Lines of `save` add up, so those of an included file must be cleared first.
      if (name === "save" && overridesIncludes) lines.unshift([""]);
      const isNeeded = !isDefault || overridesIncludes || (includingDefaults && !setting.hidden);
      entries.set(name, { lines, isNeeded, overridesIncludes });
    }
    for (const [name, lines] of this.#providers)
      entries.set(name, { lines: lines(), isNeeded: true });
    rewriteFile(disk, this.file, entries, (spelling) => settingNamed(spelling) ?? spelling);
  }

  /** For a part that changes its own setting, as REPLICAOF does. Nothing is applied. */
  record<Name extends SettingName>(name: Name, value: Settings[Name]): void {
    (this.values as Record<SettingName, unknown>)[name] = value;
  }

  onChange(names: readonly SettingName[], apply: Apply): void {
    for (const name of names)
      this.#appliers.set(name, [...(this.#appliers.get(name) ?? []), apply]);
  }

  /** Changes all of the settings or none. Throws, or rejects, with `RefusedChange`. */
  change(changes: ReadonlyMap<SettingName, readonly string[]>): void | Promise<void> {
    const parsed = [...changes].map(([name, words]) => {
      try {
        return { name, value: this.#parse(name, words, false), old: this.values[name] };
      } catch (error) {
        throw error instanceof SettingError ? new RefusedChange(name, error.message) : error;
      }
    });
    const appliers = new Map<Apply, SettingName>();
    for (const { name, value } of parsed) {
      const before = this.format(name);
      this.record(name, value);
      if (this.format(name) === before && !describeSetting(name).reapplied) continue;
      for (const apply of this.#appliers.get(name) ?? []) appliers.set(apply, name);
    }
    const undo = async (name: SettingName, error: unknown): Promise<never> => {
      for (const { name: changed, old } of parsed) this.record(changed, old);
      for (const apply of appliers.keys()) await Promise.try(apply).catch(() => {});
      throw new RefusedChange(name, messageOf(error));
    };
    return applyInTurn([...appliers], undo);
  }

  #load(directive: Directive, seen: ReadonlySet<SettingName>): SettingName {
    const name = settingNamed(directive.name);
    if (name === undefined) throw new ConfigError(directive, reasonForUnknown(directive.name));
    if (directive.isIncluded) this.#included.add(name);
    try {
      this.record(name, this.#parse(name, directive.words, seen.has(name)));
    } catch (error) {
      throw error instanceof SettingError ? new ConfigError(directive, error.message) : error;
    }
    return name;
  }

  #parse(name: SettingName, words: readonly string[], repeated: boolean): Settings[SettingName] {
    const setting = describeSetting(name);
    if (!setting.multiword && words.length !== 1)
      throw new SettingError("wrong number of arguments");
    const isJoined = setting.multiword && words.length === 1 && words[0].includes(" ");
    const split = isJoined ? words[0].split(" ").filter(Boolean) : words;
    return setting.parse(split, this.values[name], repeated) as Settings[SettingName];
  }
}

function reasonForUnknown(name: string): string {
  return name === "loadmodule" ? NO_MODULES : "Bad directive or wrong number of arguments";
}

/** Stays synchronous unless an applier is not, so that most changes finish within their command. */
function applyInTurn(
  appliers: readonly [Apply, SettingName][],
  undo: (name: SettingName, error: unknown) => Promise<never>,
): void | Promise<void> {
  for (const [index, [apply, name]] of appliers.entries()) {
    try {
      const pending = apply();
      if (!(pending instanceof Promise)) continue;
      return pending.then(
        () => applyInTurn(appliers.slice(index + 1), undo),
        (error) => undo(name, error),
      );
    } catch (error) {
      return undo(name, error);
    }
  }
}
