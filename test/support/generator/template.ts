import type { SeededRandom } from "../seeded-random.ts";

/**
 * A command's grammar. `$name` is a generated word, `(a | b)` one of several, `[a | b]` one of them
 * or nothing, and `{a}` a few repetitions. Any other word stands for itself.
 */
export type Template = Part[];
type Part = string | { readonly bracket: string; readonly choices: Template[] };

const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };

export function parseTemplate(text: string): Template {
  return parseChoices(text.match(/[()[\]{}|]|[^\s()[\]{}|]+/g)!, undefined)[0];
}

export function expand(
  template: Template,
  random: SeededRandom,
  word: (name: string) => string | string[],
): string[] {
  return template.flatMap((part) => {
    if (typeof part === "string") return /^\$\w/.test(part) ? word(part.slice(1)) : part;
    const length = repetitions(part.bracket, random);
    return Array.from({ length }, () => expand(random.pick(part.choices), random, word)).flat();
  });
}

function repetitions(bracket: string, random: SeededRandom) {
  if (bracket === "(") return 1;
  if (bracket === "[") return Number(random.chance(0.4));
  return random.between(1, random.chance(0.1) ? 12 : 3);
}

function parseChoices(tokens: string[], closer: string | undefined): Template[] {
  const choices: Template[] = [[]];
  for (let token = tokens.shift(); token !== closer; token = tokens.shift()) {
    if (token === undefined) throw new Error(`a template lacks its ${closer}`);
    if (token === "|") choices.push([]);
    else if (!Object.hasOwn(CLOSERS, token)) choices.at(-1)!.push(token);
    else choices.at(-1)!.push({ bracket: token, choices: parseChoices(tokens, CLOSERS[token]) });
  }
  return choices;
}
