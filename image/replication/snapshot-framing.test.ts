import { expect, it } from "vitest";
import { SnapshotFraming } from "./snapshot-framing.ts";

const MARK = "0123456789".repeat(4);
const BODY = `REDIS\n${MARK.slice(1)}\r\n${"x".repeat(50)}`;

function read(text: string, pieceBytes: number) {
  const result = { body: "", rest: "", isComplete: false };
  const framing = new SnapshotFraming((piece) => (result.body += piece.toString()));
  for (let at = 0; at < text.length; at += pieceBytes) {
    const bytes = Buffer.from(text.slice(at, at + pieceBytes));
    result.rest += framing.feed(bytes).toString();
    bytes.fill(0);
  }
  return { ...result, isComplete: framing.isComplete };
}

it.each([1, 7, 39, 40, 41, 1000])("finds the snapshot in pieces of %i bytes", (pieceBytes) => {
  const sized = read(`\n\n$${BODY.length}\r\n${BODY}*1\r\n`, pieceBytes);
  expect(sized).toEqual({ body: BODY, rest: "*1\r\n", isComplete: true });
  const marked = read(`\n$EOF:${MARK}\r\n${BODY}${MARK}`, pieceBytes);
  expect(marked).toEqual({ body: BODY, rest: "", isComplete: true });
  expect(read(`$EOF:${MARK}\r\n${BODY}${MARK.slice(0, -1)}`, pieceBytes).isComplete).toBe(false);
});

it.each(["-ERR no\r\n", "$-1\r\n", "$EOF:short\r\n", "$".repeat(2000)])(
  "refuses anything else as a header (%#)",
  (text) => expect(() => read(text, 100)).toThrow(/snapshot/),
);
