import fc from "fast-check";
import { expect, test } from "vitest";
import { ProtocolError } from "./errors.ts";
import { RequestReader } from "./request-reader.ts";
import { encodeCommand } from "./resp-writer.ts";
import { quoteWord } from "./words.ts";

const runs = {
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? 300),
};
const byteString = fc
  .uint8Array({ maxLength: 300 })
  .map((bytes) => Buffer.from(bytes).toString("latin1"));
const commands = fc.array(fc.array(byteString, { minLength: 1, maxLength: 6 }), { maxLength: 40 });
const pieceSizes = fc.array(fc.integer({ min: 1, max: 3000 }), { minLength: 1 });

/** Feeds through one reused buffer, as a socket does, and sometimes puts a command back. */
function parse(stream, sizes) {
  const reader = new RequestReader();
  const shared = Buffer.alloc(3000);
  const parsed: string[][] = [];
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const length = stream.copy(shared, 0, at, at + sizes[turn % sizes.length]);
    at += length;
    reader.feed(shared, length);
    while (reader.next()) {
      if (turn % 3 === 2 && at < stream.length) {
        reader.rewind();
        break;
      }
      parsed.push(reader.args.texts(0));
    }
    reader.keep();
    shared.fill(0);
  }
  return parsed;
}

test("commands come out the same wherever the stream is cut", () => {
  fc.assert(
    fc.property(commands, pieceSizes, (sent, sizes) => {
      expect(parse(Buffer.concat(sent.map(encodeCommand)), sizes)).toEqual(sent);
    }),
    runs,
  );
});

test("quoted inline commands carry any bytes", () => {
  fc.assert(
    fc.property(commands, pieceSizes, (sent, sizes) => {
      const lines = sent.map((words) => `${words.map(quoteWord).join(" ")}\r\n`);
      expect(parse(Buffer.from(lines.join(""), "latin1"), sizes)).toEqual(sent);
    }),
    runs,
  );
});

test("damaged input gives the same commands or the same protocol error, however it is cut", () => {
  const token = fc.constantFrom(
    "*",
    "$",
    "\r\n",
    "\r",
    "\n",
    "-",
    "0",
    "1",
    "2",
    "99",
    '"',
    "a",
    " ",
  );
  const outcome = (stream, sizes) => {
    try {
      return parse(stream, sizes);
    } catch (error) {
      if (error instanceof ProtocolError) return error.message;
      throw error;
    }
  };
  fc.assert(
    fc.property(fc.array(token, { maxLength: 30 }), (tokens) => {
      const stream = Buffer.from(tokens.join(""));
      expect(outcome(stream, [1])).toEqual(outcome(stream, [3000]));
    }),
    { ...runs, numRuns: runs.numRuns * 10 },
  );
});

test("a size that is merely claimed takes no memory", () => {
  const reader = new RequestReader();
  const claim = Buffer.from("*2000000000\r\n$500000000\r\nabc");
  reader.feed(claim, claim.length);
  expect(reader.next()).toBe(false);
  reader.keep();
  expect(reader.capacity).toBeLessThan(10_000);
});

test.each([
  ["*11\r\n", "unauthenticated multibulk length"],
  ["*1\r\n$16385\r\n", "unauthenticated bulk length"],
])("before AUTH, %j is refused", (request, message) => {
  const reader = new RequestReader();
  reader.authenticated = false;
  reader.feed(Buffer.from(request), request.length);
  expect(() => reader.next()).toThrow(message);
});
