const UNESCAPED: Readonly<Record<string, string>> = {
  n: "\n",
  r: "\r",
  t: "\t",
  b: "\b",
  a: "\x07",
};
const ESCAPED = new Map(Object.entries(UNESCAPED).map(([letter, byte]) => [byte, `\\${letter}`]));
const SPACE = /[ \t\n\v\f\r]/;

/**
 * Splits a line as Redis does for inline commands and configuration files: at spaces, with
 * escapes inside double quotes. Undefined when a quote is left open or runs into the next word.
 */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  let at = 0;
  while (true) {
    while (at < line.length && SPACE.test(line[at])) at++;
    if (at >= line.length) return words;
    const start = at;
    while (at < line.length && !" \t\n\r\"'".includes(line[at])) at++;
    let word = line.slice(start, at);
    if (line[at] === '"' || line[at] === "'") {
      const quoted = readQuoted(line, at);
      if (quoted === undefined) return undefined;
      word += quoted.text;
      at = quoted.end;
      if (at < line.length && !SPACE.test(line[at])) return undefined;
    }
    words.push(word);
  }
}

function readQuoted(line: string, start: number): { text: string; end: number } | undefined {
  const mark = line[start];
  let text = "";
  for (let at = start + 1; at < line.length; at++) {
    if (line[at] === mark) return { text, end: at + 1 };
    const escapes = line[at] === "\\" && at + 1 < line.length;
    if (!escapes || (mark === "'" && line[at + 1] !== "'")) {
      text += line[at];
    } else if (/^x[\da-fA-F]{2}/.test(line.slice(at + 1, at + 4))) {
      text += String.fromCharCode(Number.parseInt(line.slice(at + 2, at + 4), 16));
      at += 3;
    } else {
      at++;
      text += UNESCAPED[line[at]] ?? line[at];
    }
  }
  return undefined;
}

/** One printable word that `splitWords` reads back as the same bytes. */
export function quoteWord(text: string): string {
  return `"${text.replace(/["\\]|[^ -~]/g, escapeByte)}"`;
}

function escapeByte(byte: string): string {
  if (byte === '"' || byte === "\\") return `\\${byte}`;
  return ESCAPED.get(byte) ?? `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
}
