/**
 * The lines of a text file, as UTF-8 byte strings. It may have a byte-order mark, be in UTF-16 or
 * UTF-32, and end its lines in any of the three ways. Other bytes pass through as they are.
 */
export function decodeText(contents: Buffer): string[] {
  const lines = toUtf8(contents)
    .toString("latin1")
    .split(/\r*\n|\r/);
  if (lines.at(-1) === "") lines.pop();
  // Files that were joined can have a mark at the start of any line.
  return lines.map((line) => line.replace(/^(\xef\xbb\xbf)+/, ""));
}

/** A lone Ctrl-Z is how some DOS tools end a file. */
export function isBlankOrComment(line: string): boolean {
  return line === "\x1a" || /^([ \t\v\f]|\xc2\xa0|\xe3\x80\x80)*(#|$)/.test(line);
}

/** The first character is a mark or ASCII, so its zero bytes tell the width and the byte order. */
function toUtf8(bytes: Buffer): Buffer {
  const start = bytes.toString("hex", 0, 4);
  if (/^(fffe|..00)0000$/.test(start)) return fromUtf32(bytes, (at) => bytes.readUInt32LE(at));
  if (/^0000(feff|00..)$/.test(start)) return fromUtf32(bytes, (at) => bytes.readUInt32BE(at));
  if (/^(fffe|..00)/.test(start)) return Buffer.from(bytes.toString("utf16le"));
  if (!/^(feff|00)/.test(start)) return bytes;
  return Buffer.from(
    Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString("utf16le"),
  );
}

function fromUtf32(bytes: Buffer, read: (at: number) => number): Buffer {
  const characters = Array.from({ length: bytes.length >> 2 }, (_, index) => {
    const code = read(index * 4);
    return String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  });
  return Buffer.from(characters.join(""));
}
