/** One argument as COMMAND DOCS describes it, which is where `redis-cli` gets its hints. */
export interface ArgumentDoc {
  readonly name: string;
  readonly type: "key" | "string" | "pure-token" | "oneof" | "block";
  readonly token?: string;
  readonly flags: readonly ("optional" | "multiple")[];
  readonly arguments?: readonly ArgumentDoc[];
}

const OPENERS = new Set(["[", "<", "("]);
const ENDS_SEQUENCE = new Set(["]", ">", ")", "|"]);

/** Reads a definition's `syntax`, such as `key [NX | XX] member [member ...]`. */
export function parseSyntax(syntax: string): readonly ArgumentDoc[] {
  const words = syntax.match(/[[\]<>()|]|[^\s[\]<>()|]+/g) ?? [];
  if (words.length === 0) return [];
  const whole = readChoice(words);
  return whole.type === "block" && whole.flags.length === 0 ? whole.arguments! : [whole];
}

function readChoice(words: string[]): ArgumentDoc {
  const choices = [readSequence(words)];
  while (words.shift() === "|") choices.push(readSequence(words));
  return grouped("oneof", choices);
}

function readSequence(words: string[]): ArgumentDoc {
  const items: ArgumentDoc[] = [];
  while (words.length > 0 && !ENDS_SEQUENCE.has(words[0])) {
    const word = words.shift()!;
    if (word === "...") items.push(flagged(grouped("block", items.splice(0)), "multiple"));
    else if (word === "[") addOptional(items, readChoice(words));
    else items.push(OPENERS.has(word) ? readChoice(words) : single(word));
  }
  return grouped("block", items);
}

/** `a b [a b ...]` is one argument that must come at least once. */
function addOptional(items: ArgumentDoc[], item: ArgumentDoc): void {
  const count = item.type === "block" ? item.arguments!.length : 1;
  const repeats = item.flags.includes("multiple") && nameOf(items.slice(-count)) === item.name;
  if (repeats) items.splice(-count, count, item);
  else items.push(flagged(item, "optional"));
}

function single(word: string): ArgumentDoc {
  if (/[a-z]/.test(word)) return { name: word, type: word === "key" ? "key" : "string", flags: [] };
  return { name: word.toLowerCase(), type: "pure-token", token: word, flags: [] };
}

function grouped(type: "oneof" | "block", items: ArgumentDoc[]): ArgumentDoc {
  return items.length === 1 ? items[0] : { name: nameOf(items), type, flags: [], arguments: items };
}

function flagged(item: ArgumentDoc, flag: ArgumentDoc["flags"][number]): ArgumentDoc {
  return item.flags.includes(flag) ? item : { ...item, flags: [flag, ...item.flags] };
}

function nameOf(items: readonly ArgumentDoc[]): string {
  return items.map(({ name }) => name).join("_");
}
