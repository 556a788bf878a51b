import { messageOf } from "../../protocol/errors.ts";
import { globMatchesText } from "../../protocol/glob.ts";
import { allSettings, type SettingName, type Settings } from "../settings/all.ts";
import { type Setting, SettingError } from "./setting.ts";

/** One line of a configuration file, or one `--name value` argument. */
export interface Directive {
  /** In lower case. */
  readonly name: string;
  readonly words: readonly string[];
  /** Where it came from, for error messages. */
  readonly origin: string;
}

/** A configuration that the server cannot start with. */
export class ConfigError extends Error {
  constructor({ origin, name }: Directive, reason: string) {
    super(`${origin}: '${name}': ${reason}`);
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
      if (STATEMENTS.has(directive.name)) this.#statements.push(directive);
      else seen.add(this.#load(directive, seen));
    }
  }

  statements(name: string): Directive[] {
    return this.#statements.filter((statement) => statement.name === name);
  }

  format(name: SettingName): string {
    return describeSetting(name).format(this.values[name]);
  }

  matching(patterns: readonly string[]): Record<string, string> {
    const found = [...NAMES].filter(([spelling]) =>
      patterns.some((pattern) => globMatchesText(pattern, spelling, true)),
    );
    return Object.fromEntries(found.map(([spelling, name]) => [spelling, this.format(name)]));
  }

  /** Takes names and values in turn. */
  changeFromText(pairs: readonly string[]): void | Promise<void> {
    const changes = new Map<SettingName, string[]>();
    for (let at = 0; at < pairs.length; at += 2) {
      const name = settingNamed(pairs[at]);
      if (name === undefined || describeSetting(name).fixed)
        throw new Error(`can't set '${pairs[at]}'`);
      changes.set(
        name,
        describeSetting(name).multiword ? pairs[at + 1].split(" ") : [pairs[at + 1]],
      );
    }
    return this.change(changes);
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
    if (name === undefined)
      throw new ConfigError(directive, "Bad directive or wrong number of arguments");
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
    return setting.parse(words, this.values[name], repeated) as Settings[SettingName];
  }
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
