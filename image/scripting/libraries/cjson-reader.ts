import { parseDoubleText } from "../../protocol/floats.ts";
import type { Stack } from "../lua/stack.ts";
import type { JsonSettings } from "./cjson-writer.ts";

/** Tokens go by the names that cjson's errors give them. */
const PUNCTUATION: Readonly<Record<string, string>> = {
  "{": "T_OBJ_BEGIN",
  "}": "T_OBJ_END",
  "[": "T_ARR_BEGIN",
  "]": "T_ARR_END",
  ",": "T_COMMA",
  ":": "T_COLON",
  "": "T_END",
};
const ESCAPES: Readonly<Record<string, string>> = {
  '"': '"',
  "\\": "\\",
  "/": "/",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
};
const SPACE = /[ \t\r\n]*/y;
const PLAIN_TEXT = /[^"\\]*/y;
const WORD = /true|false|null/y;
const NUMBER = /[+-]?(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)/iy;
const STRICT_NUMBER = /^-?(?:0(?![\dx])|[1-9])/i;
const CODE_POINT = /\\u(?:(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})|(?!d[89a-f])([\da-f]{4}))/iy;

/** Pushes a JSON document as a Lua value. */
export class JsonReader {
  readonly #stack: Stack;
  readonly #text: string;
  readonly #settings: JsonSettings;
  #at = 0;
  #token = "";
  #tokenStart = 0;
  #value = "";

  constructor(stack: Stack, text: string, settings: JsonSettings) {
    this.#stack = stack;
    this.#text = text;
    this.#settings = settings;
  }

  pushDocument(): void {
    if (this.#text.length >= 2 && this.#text.slice(0, 2).includes("\0")) {
      this.#stack.fail("JSON parser does not support UTF-16 or UTF-32");
    }
    this.#next();
    this.#pushValue(1);
    if (this.#next() !== "T_END") this.#refuse("the end");
  }

  #pushValue(depth: number): void {
    const stack = this.#stack;
    switch (this.#token) {
      case "T_STRING":
        return stack.pushText(this.#value);
      case "T_NUMBER":
        return stack.pushNumber(toNumber(this.#value));
      case "T_BOOLEAN":
        return stack.pushBoolean(this.#value === "true");
      case "T_NULL":
        return stack.api.lua_pushlightuserdata(stack.state, 0);
      case "T_ARR_BEGIN":
        return this.#pushTable(depth, "T_ARR_END", "comma or array end", (position) => {
          this.#pushValue(depth + 1);
          stack.setItem(-2, position);
        });
      case "T_OBJ_BEGIN":
        return this.#pushTable(depth, "T_OBJ_END", "comma or object end", () => {
          if (this.#token !== "T_STRING") this.#refuse("object key string");
          stack.pushText(this.#value);
          if (this.#next() !== "T_COLON") this.#refuse("colon");
          this.#next();
          this.#pushValue(depth + 1);
          stack.setPair(-3);
        });
      default:
        this.#refuse("value");
    }
  }

  #pushTable(depth: number, end: string, wanted: string, add: (position: number) => void): void {
    const stack = this.#stack;
    if (depth > this.#settings.decodeDepth || !stack.hasRoomFor(3)) {
      stack.fail(`Found too many nested data structures (${depth}) at character ${this.#at}`);
    }
    stack.pushTable();
    if (this.#next() === end) return;
    for (let position = 1; ; position++, this.#next()) {
      add(position);
      if (this.#next() === end) return;
      if (this.#token !== "T_COMMA") this.#refuse(wanted);
    }
  }

  #refuse(wanted: string): never {
    const place = this.#tokenStart + 1;
    return this.#stack.fail(`Expected ${wanted} but found ${this.#token} at character ${place}`);
  }

  #next(): string {
    this.#match(SPACE);
    this.#tokenStart = this.#at;
    return (this.#token = this.#scan());
  }

  /** The name of the next token, or words for what is wrong with it. */
  #scan(): string {
    const first = this.#text.charAt(this.#at);
    if (first in PUNCTUATION) {
      this.#at += first.length;
      return PUNCTUATION[first];
    }
    if (first === '"') return this.#scanString();
    const word = this.#match(WORD)?.[0];
    if (word !== undefined) return (this.#value = word) === "null" ? "T_NULL" : "T_BOOLEAN";
    this.#value = first === "." ? "" : (this.#match(NUMBER)?.[0] ?? "");
    if (this.#settings.decodesInvalid ? this.#value !== "" : STRICT_NUMBER.test(this.#value)) {
      return "T_NUMBER";
    }
    return /[-\d]/.test(first) ? "invalid number" : "invalid token";
  }

  #scanString(): string {
    this.#at++;
    this.#value = "";
    for (;;) {
      this.#value += this.#match(PLAIN_TEXT)![0];
      if (this.#text[this.#at] === '"') break;
      const problem = this.#scanEscape();
      if (problem === undefined) continue;
      this.#tokenStart = this.#at;
      return problem;
    }
    this.#at++;
    return "T_STRING";
  }

  #scanEscape(): string | undefined {
    if (this.#at === this.#text.length) return "unexpected end of string";
    const letter = this.#text.charAt(this.#at + 1);
    if (letter in ESCAPES) {
      this.#value += ESCAPES[letter];
      this.#at += 2;
      return undefined;
    }
    if (letter !== "u") return "invalid escape code";
    const units = this.#match(CODE_POINT)?.slice(1).filter(Boolean);
    if (units === undefined) return "invalid unicode escape code";
    const character = String.fromCharCode(...units.map((unit) => parseInt(unit, 16)));
    this.#value += Buffer.from(character).toString("latin1");
    return undefined;
  }

  #match(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match !== null) this.#at = pattern.lastIndex;
    return match ?? undefined;
  }
}

function toNumber(text: string): number {
  const value = Number(text);
  return Number.isNaN(value) ? (parseDoubleText(text) ?? NaN) : value;
}
