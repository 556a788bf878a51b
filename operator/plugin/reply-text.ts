import type { Reply } from "./resp.ts";

const ESCAPES: Readonly<Record<string, string>> = {
  "\n": "n",
  "\r": "r",
  "\t": "t",
  '"': '"',
  "\\": "\\",
};
const UNESCAPES = new Map(Object.entries(ESCAPES).map(([byte, letter]) => [letter, byte]));
const WORD = /\s*(?:"((?:\\.|[^"\\])*)"|'([^']*)'|([^\s"']\S*))(?=\s|$)/guy;

/** For a person, as redis-cli shows it. No byte of a value can act on the terminal. */
export function describeReply(reply: Reply): string {
  if (reply === null) return "(nil)";
  if (typeof reply === "bigint") return `(integer) ${reply}`;
  if (Buffer.isBuffer(reply)) return `"${escaped(reply, /[^ -~]|["\\]/g)}"`;
  if ("error" in reply) return `(error) ${describeText(Buffer.from(reply.error))}`;
  if ("status" in reply) return describeText(Buffer.from(reply.status));
  if (reply.length === 0) return "(empty array)";
  const width = `${reply.length}) `.length;
  const lines = reply.map((item, index) => {
    const text = describeReply(item).replaceAll("\n", `\n${" ".repeat(width)}`);
    return `${index + 1}) `.padStart(width) + text;
  });
  return lines.join("\n");
}

/** For a reply that is a page of text, such as INFO's. */
export function describeText(text: Buffer): string {
  return escaped(text, /[^ -~\r\n]/g).trimEnd();
}

/** For a script: each value as it is, and a line feed. */
export function rawReply(reply: Reply): Buffer {
  if (Array.isArray(reply)) return Buffer.concat(reply.map(rawReply));
  if (Buffer.isBuffer(reply)) return Buffer.concat([reply, Buffer.from("\n")]);
  if (reply === null || typeof reply === "bigint") return Buffer.from(`${reply ?? ""}\n`);
  return Buffer.from(`${"error" in reply ? reply.error : reply.status}\n`);
}

/** The words of a typed line. Double quotes take escapes such as `\n` and `\xff`. */
export function splitLine(line: string): Buffer[] {
  const matches = [...line.matchAll(WORD)];
  if (matches.map(([text]) => text).join("") !== line.trimEnd()) {
    throw new Error("a quote is not closed, or not followed by a space");
  }
  return matches.map(([, double, single, bare]) =>
    double === undefined ? Buffer.from(single ?? bare) : unescaped(double),
  );
}

function escaped(bytes: Buffer, unsafe: RegExp): string {
  return bytes.toString("latin1").replace(unsafe, (byte) => {
    return `\\${ESCAPES[byte] ?? `x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`}`;
  });
}

function unescaped(text: string): Buffer {
  const bytes = Buffer.from(text)
    .toString("latin1")
    .replace(/\\(?:x([\da-fA-F]{2})|(.))/g, (_, hex: string | undefined, letter: string) =>
      hex === undefined
        ? (UNESCAPES.get(letter) ?? letter)
        : String.fromCharCode(parseInt(hex, 16)),
    );
  return Buffer.from(bytes, "latin1");
}
