import { expect, test } from "vitest";
import { FormatError } from "./json.ts";
import { Ledger } from "./ledger.ts";
import { formatNodesFile, parseNodesFile } from "./nodes-file.ts";

const [A, B, C, MOVE] = ["a", "b", "c", "d"].map((letter) => letter.repeat(40));
const REDIS_FILE = `${A} 127.0.0.1:7000@17000,a.example myself,master - 0 0 3 connected 0-99 200 [5->-${B}] [300-<-${B}]
${B} ::1:7001@17001 master - 0 0 4 disconnected 100-199
${C} :0@0 slave,noaddr,nofailover ${A} 0 0 3 disconnected
vars currentEpoch 9 lastVoteEpoch 8
`;

function reread(text: string) {
  const ledger = new Ledger(() => {});
  return formatNodesFile(parseNodesFile(text, ledger), ledger, { unixAtZeroMs: 0 });
}

function withState(state: object) {
  const value = Buffer.from(JSON.stringify(state)).toString("base64url");
  return `${REDIS_FILE.trimEnd()} shoal ${value}\n`;
}

test("a file in Redis's format is written back as it was", () => {
  expect(reread(REDIS_FILE)).toBe(REDIS_FILE);
});

test("fields and variables of later Redis versions are skipped", () => {
  const later = REDIS_FILE.replace("@17001", `@17001,,tls-port=0,shard-id=${B}`).replace(
    "vars",
    "vars other 1",
  );
  expect(reread(later)).toBe(REDIS_FILE);
});

test("version 1 of our own state is kept", () => {
  const text = withState({
    version: 1,
    lacksCopy: true,
    ledger: {
      grants: [{ name: MOVE, slots: "1-2", epoch: 7, targetId: B, heirIds: [C] }],
      arrivals: [{ name: B, slots: "150", grantEpoch: 6 }],
      discarded: "400-500",
    },
  });
  expect(reread(text)).toBe(text);
});

test.each([
  ["no line for this node", REDIS_FILE.replace("myself,", "")],
  ["a short line", `${REDIS_FILE}${MOVE} :0@0\n`],
  ["a bad ID", REDIS_FILE.replace(`${C} `, "c ")],
  ["a bad port", REDIS_FILE.replace("7001@", "70001@")],
  ["a slot out of range", REDIS_FILE.replace("100-199", "100-16384")],
  ["a bad epoch", REDIS_FILE.replace("Epoch 9", "Epoch x")],
  ["state of a later version", withState({ version: 2, ledger: { discarded: "" } })],
])("a file with %s is refused", (_, text) => {
  expect(() => reread(text)).toThrow(FormatError);
});
