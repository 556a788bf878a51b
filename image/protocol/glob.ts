import { lowerCase, Slice } from "./slice.ts";

const STAR = 0x2a;
const QUESTION = 0x3f;
const OPEN = 0x5b;
const CLOSE = 0x5d;
const BACKSLASH = 0x5c;
const CARET = 0x5e;
const DASH = 0x2d;
const NO_MATCH = -1;

/**
 * Redis's glob patterns. Every token but `*` takes one byte, so only the latest star ever needs a
 * second try, and the time is at most the product of the two lengths.
 */
export function globMatches(pattern: Slice, text: Slice, ignoreCase = false): boolean {
  // In Redis no pattern but the empty one matches empty text; callers treat a lone star apart.
  if (text.length === 0) return pattern.length === 0;
  let token = pattern.start;
  let at = text.start;
  let afterStar = NO_MATCH;
  let starTook = at;
  while (at < text.end) {
    if (token < pattern.end && pattern.bytes[token] === STAR) {
      afterStar = ++token;
      starTook = at;
      continue;
    }
    token = token < pattern.end ? matchToken(pattern, token, text.bytes[at], ignoreCase) : NO_MATCH;
    if (token !== NO_MATCH) {
      at++;
    } else if (afterStar === NO_MATCH) {
      return false;
    } else {
      token = afterStar;
      at = ++starTook;
    }
  }
  while (token < pattern.end && pattern.bytes[token] === STAR) token++;
  return token === pattern.end;
}

export function globMatchesText(pattern: string, text: string, ignoreCase = false): boolean {
  return globMatches(Slice.of(pattern), Slice.of(text), ignoreCase);
}

/** Returns where the next token starts. */
function matchToken(pattern: Slice, token: number, byte: number, ignoreCase: boolean): number {
  const { bytes, end } = pattern;
  if (bytes[token] === QUESTION) return token + 1;
  if (bytes[token] === OPEN) return matchClass(pattern, token + 1, byte, ignoreCase);
  if (bytes[token] === BACKSLASH && token + 1 < end) token++;
  return fold(bytes[token], ignoreCase) === fold(byte, ignoreCase) ? token + 1 : NO_MATCH;
}

function matchClass({ bytes, end }: Slice, at: number, byte: number, ignoreCase: boolean): number {
  const negated = at < end && bytes[at] === CARET;
  const folded = fold(byte, ignoreCase);
  let found = false;
  for (at += negated ? 1 : 0; at < end && bytes[at] !== CLOSE; at++) {
    if (bytes[at] === BACKSLASH && at + 1 < end) {
      if (bytes[++at] === byte) found = true;
    } else if (at + 2 < end && bytes[at + 1] === DASH) {
      const low = fold(Math.min(bytes[at], bytes[at + 2]), ignoreCase);
      const high = fold(Math.max(bytes[at], bytes[at + 2]), ignoreCase);
      if (folded >= low && folded <= high) found = true;
      at += 2;
    } else if (fold(bytes[at], ignoreCase) === folded) {
      found = true;
    }
  }
  return found === negated ? NO_MATCH : Math.min(at + 1, end);
}

function fold(byte: number, ignoreCase: boolean): number {
  return ignoreCase ? lowerCase(byte) : byte;
}
