import { expect, test } from "vitest";
import { REDIS, SHOAL } from "../../support/processes.ts";
import { form, idOf, startNodes } from "./real-cluster.ts";

/** Each line names the node that it is sent to: A owns the key `b`, B owns `a`, and R follows A. */
const SCRIPT = `
  A GET a | A MGET a b | A MSET {b}1 x {b}2 y | R GET {b}0 | R READONLY | R GET {b}0 | R SET b 1 | R GET a
  R READWRITE | R GET {b}0 | A MULTI | A SET b 1 | A SET c 1 | A EXEC | A MULTI | A SET a 1 | A EXEC
  A SELECT 1 | A SPUBLISH a x | A EVAL return(redis.call('get','a')) 0 | A BLPOP a b 1 | A OBJECT ENCODING a
  A CLUSTER KEYSLOT {user}.1 | A CLUSTER COUNTKEYSINSLOT 3300 | A CLUSTER COUNTKEYSINSLOT 16384
  A CLUSTER GETKEYSINSLOT 3300 -1 | A CLUSTER GETKEYSINSLOT 3300 0 | A CLUSTER ADDSLOTS 5 | A CLUSTER ADDSLOTS x
  A CLUSTER DELSLOTS 5 5 | A CLUSTER DELSLOTSRANGE 9 5 | A CLUSTER ADDSLOTSRANGE 1 2 3 | A CLUSTER FLUSHSLOTS
  A CLUSTER FORGET $A | R CLUSTER FORGET $A | A CLUSTER FORGET nobody | A CLUSTER REPLICATE $A
  A CLUSTER REPLICATE $B | B CLUSTER REPLICATE $R | A CLUSTER REPLICAS $R | A CLUSTER FAILOVER
  R CLUSTER FAILOVER NOW | A CLUSTER RESET | A CLUSTER RESET GENTLY | A CLUSTER SET-CONFIG-EPOCH 9
  A CLUSTER MEET 1.2.3 6379 | A CLUSTER MEET 127.0.0.1 x | A CLUSTER MEET 127.0.0.1 60000
  A CLUSTER COUNT-FAILURE-REPORTS $B | R CLUSTER SETSLOT 1 STABLE | A CLUSTER SETSLOT 1 SIDEWAYS
  A CLUSTER SETSLOT 16000 MIGRATING $B | A CLUSTER SETSLOT 1 IMPORTING $B | A CLUSTER SETSLOT 1 MIGRATING $R
  A CLUSTER SETSLOT 1 MIGRATING nobody | A CLUSTER SETSLOT 3300 NODE $B
  B CLUSTER SETSLOT 3300 IMPORTING $A | A CLUSTER SETSLOT 3300 MIGRATING $B | A GET {b}1 | A GET {b}9
  A MIGRATE 127.0.0.1 @B {b}1 0 60000 | A MIGRATE 127.0.0.1 @B {b}1 0 60000 | A MGET {b}1 {b}2 | B GET {b}1
  B ASKING | B GET {b}1 | B GET {b}1 | B ASKING | B MGET {b}1 {b}2 | B ASKING | B MULTI | B GET {b}1 | B EXEC
  A MIGRATE 127.0.0.1 @B {b}2 0 60000 COPY | A MIGRATE 127.0.0.1 @B {b}2 0 60000 | A MIGRATE 127.0.0.1 @B {b}2 0 1 AUTH
  A MIGRATE 127.0.0.1 @B {b}2 0 60000 REPLACE | B CLUSTER SETSLOT 3300 NODE $B | A CLUSTER SETSLOT 3300 NODE $B
  A GET b | B MGET {b}1 {b}2 | A CLUSTER DELSLOTS 7365 | A GET c | A GET f`;

async function transcript(program: string) {
  const [A, R, B] = await startNodes([program, program, program]);
  await form([[A, R], [B]]);
  const nodes = { A, B, R };
  const values = new Map<string, string>();
  for (const [name, node] of Object.entries(nodes)) {
    values.set(`$${name}`, await idOf(node)).set(`@${name}`, String(node.port));
  }
  const lines = [];
  for (const line of SCRIPT.trim().split(/\s*[|\n]\s*/)) {
    const [name, ...words] = line.split(" ").map((word) => values.get(word) ?? word);
    let reply = JSON.stringify(await nodes[name as keyof typeof nodes].client.call(...words));
    for (const [placeholder, value] of values)
      reply = reply.replace(new RegExp(`\\b${value}"`), `${placeholder}"`);
    lines.push(`${line} => ${reply}`);
  }
  return lines;
}

test("redirections and CLUSTER's errors are the same as Redis's", async () => {
  const [ours, theirs] = await Promise.all([transcript(SHOAL), transcript(REDIS)]);
  expect(ours).toEqual(theirs);
});
