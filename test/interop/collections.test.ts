import { expect, test } from "vitest";
import { startRedis, startShoal } from "../support/processes.ts";
import { SeededRandom } from "../support/seeded-random.ts";

/** A word in capitals stands for itself, and one in lower case for a draw from `fillers`. */
const TEMPLATES = `
  LPUSH list members; RPUSH list members; LPOP list count; RPOP list; LINDEX list index
  LSET list index member; LINSERT list AFTER member member; LREM list count member
  LTRIM list 1 -2; LRANGE list index index; LPOS list member RANK -1 COUNT 0
  LMOVE list list LEFT RIGHT; LMPOP 2 list list RIGHT COUNT count
  HSET hash pairs; HDEL hash member member; HINCRBY hash member count; HMGET hash members
  HINCRBYFLOAT hash member 0.5; HSETNX hash member member; HLEN hash; OBJECT ENCODING hash
  SADD set members; SREM set member member; SMOVE set set member; SINTERCARD 2 set set
  SUNIONSTORE set set set; SINTERSTORE S3 set set; SDIFFSTORE S3 set set; SMISMEMBER set members
  ZADD zset scored; ZADD zset GT CH scored; ZINCRBY zset score member; ZREM zset member member
  ZRANK zset member; ZREVRANGE zset index index WITHSCORES; ZCOUNT zset score score
  ZRANGE zset score score BYSCORE REV LIMIT count count; ZPOPMAX zset count; OBJECT ENCODING zset
  ZREMRANGEBYSCORE zset score -90; ZREMRANGEBYRANK zset count count; ZMPOP 2 zset zset MIN
  ZRANGESTORE Z3 zset index index; ZINTER 2 zset set WEIGHTS 2 -1 WITHSCORES
  ZUNIONSTORE Z3 2 zset zset AGGREGATE MIN; ZDIFF 2 zset set
  SORT set ALPHA DESC LIMIT count count; SORT list BY NOSORT DESC LIMIT count count STORE L3`
  .trim()
  .split(/\s*[;\n]\s*/);

function fillers(random) {
  const member = () => `${random.below(1500)}`.padEnd(random.chance(0.003) ? 300 : 0, "x");
  const score = () => random.between(-400, 400) / 4;
  const several = (draw) => () => Array.from({ length: random.between(1, 40) }, draw).flat();
  const key = (letter) => () => letter + random.between(1, 2);
  return {
    list: key("L"),
    hash: key("H"),
    set: key("S"),
    zset: key("Z"),
    member,
    score,
    count: () => random.below(9),
    index: () => random.between(-300, 300),
    members: several(member),
    pairs: several(() => [member(), member()]),
    scored: several(() => [score(), member()]),
  };
}

async function run(server, commands) {
  const listener = server.connect();
  await listener.call("PSUBSCRIBE", "__keyspace*");
  const replies = await server.client.pipeline([
    ...commands,
    ["DEBUG", "DIGEST"],
    ["SET", "END", 1],
  ]);
  const events = [];
  while (!events.at(-1)?.includes("END")) events.push(String((await listener.read()).slice(2)));
  return { replies, events };
}

test.each([2, 3])(
  "collections that outgrow their small encodings answer and notify as Redis's do (RESP%i)",
  async (protocol) => {
    const args = ["--notify-keyspace-events", "KA"];
    const servers = await Promise.all([startShoal(args), startRedis(args)]);
    const random = new SeededRandom(protocol);
    const draw = fillers(random);
    const commands = Array.from({ length: 3000 }, () =>
      random
        .pick(TEMPLATES)
        .split(" ")
        .flatMap((word) => draw[word]?.() ?? word),
    );
    for (const { client } of servers) await client.call("HELLO", protocol);
    const [ours, theirs] = await Promise.all(servers.map((server) => run(server, commands)));
    theirs.replies.forEach((reply, index) => {
      expect(ours.replies[index], commands[index]?.join(" ")).toEqual(reply);
    });
    expect(ours.events).toEqual(theirs.events);
  },
);

test("real Redis, as a replica, ends with the same data after random and blocking pops", async () => {
  const primary = await startShoal(["--repl-diskless-sync-delay", "0"]);
  const replica = await startRedis(["--replicaof", "127.0.0.1", String(primary.port)]);
  const linkStatus = async () => (await replica.client.info("replication")).master_link_status;
  await expect.poll(linkStatus, { timeout: 30_000 }).toBe("up");
  const numbers = Array.from({ length: 3000 }, (_, number) => number);
  const lines = `SPOP set; SPOP set 1500; SPOP few 9; BLPOP list 0; BLMPOP 0 1 list RIGHT COUNT 3
    BLMOVE list moved LEFT LEFT 0; BZPOPMIN zset 0; BZMPOP 0 1 zset MAX COUNT 3
    HINCRBYFLOAT hash field 0.1; SORT set BY nosort STORE unsorted`.split(/\s*[;\n]\s*/);
  const replies = await primary.client.pipeline([
    ["SADD", "set", ...numbers],
    ["SADD", "few", 1, 2],
    ["RPUSH", "list", ...numbers],
    ["ZADD", "zset", ...numbers],
    ...lines.map((line) => line.split(" ")),
  ]);
  expect(replies.filter((reply) => reply.error)).toEqual([]);
  const digest = await primary.client.call("DEBUG", "DIGEST");
  await expect.poll(() => replica.client.call("DEBUG", "DIGEST"), { timeout: 30_000 }).toBe(digest);
});
