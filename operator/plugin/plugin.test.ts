import { PassThrough, Duplex, Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { Connection } from "./connection.ts";
import { describeReply, rawReply, splitLine } from "./reply-text.ts";
import { describeReport } from "./report-text.ts";
import { reportOn } from "./report.ts";
import { ReplyReader } from "./resp.ts";
import { Router } from "./router.ts";
import { chooseSuccessor } from "./switchover.ts";

/** A connection that gives these replies in turn, and then closes. */
function answering(...replies: string[]) {
  const readable = Readable.from(replies.map((reply) => Buffer.from(`${reply}\r\n`)));
  return new Connection(Duplex.from({ readable, writable: new PassThrough() }));
}

const topology: any = [
  {
    index: 0,
    slots: "0-8191",
    slotCount: 8192,
    primary: "a-0",
    pods: [
      { name: "a-0", role: "primary", ready: true, zone: "east", node: "n1" },
      { name: "spare-0", role: "replica", ready: true, spare: true, zone: "west", node: "n3" },
      { name: "a-1", role: "replica", ready: true, zone: "west", node: "n2" },
    ],
  },
  {
    index: 1,
    slots: "8192-16383",
    slotCount: 8192,
    primary: "b-0",
    pods: [
      { name: "b-0", role: "primary", ready: true, zone: "west", node: "n2" },
      { name: "b-1", ready: false, problem: "it is not scheduled" },
    ],
  },
];

describe("status", () => {
  const cluster: any = {
    metadata: { name: "cache", namespace: "shop", generation: 2 },
    spec: { mode: "Cluster" },
    status: {
      observedGeneration: 2,
      state: "Scaling",
      readyPods: "4/5",
      message: "Waiting for b-1",
      progress: { operation: "Resharding", done: 1000, remaining: 2000 },
      refusedSettings: [{ name: "hz\x1b[2J", reason: "unknown" }],
      topology,
    },
  };
  const info =
    "used_memory:1572864\r\nmaxmemory:1073741824\r\nmaster_repl_offset:5000\r\n" +
    "slave0:ip=198.18.0.2,port=6379,state=online,offset=2952,lag=0\r\n" +
    "slave1:ip=spare-0.nodes.shop.svc,port=6379,state=online,offset=5000,lag=0\r\n" +
    "db0:keys=1200,expires=0\r\ndb3:keys=34,expires=0";
  const dial = async (pod: string) => {
    if (pod !== "a-0") throw new Error(`cannot reach ${pod}`);
    return answering(`$${info.length}\r\n${info}`);
  };

  test("shows live figures beside the status, and says which it could not read", async () => {
    const report = await reportOn(cluster, new Map([["a-1", "198.18.0.2"]]), dial);
    expect(describeReport(report).split("\n")).toEqual([
      "shop/cache: Scaling (Cluster mode, 4/5 pods ready)",
      "Waiting for b-1",
      "Resharding [##########....................] 1,000 of 3,000 slots",
      "",
      "Shard 0   slots 0-8191 (8,192)   1,234 keys   1.5 MiB of 1.0 GiB",
      "  a-0       primary           east   n1   ready",
      "  spare-0   replica (spare)   west   n3   ready, lag 0 B",
      "  a-1       replica           west   n2   ready, lag 2.0 KiB",
      "",
      "Shard 1   slots 8192-16383 (8,192)",
      "  b-0       primary           west   n2   ready",
      "  b-1       -                 -      -    NOT READY: it is not scheduled",
      "",
      "Not applied: hz [2J: unknown",
      "Figures are missing: cannot reach b-0",
    ]);
  });

  test("does not pass off an old status as the state of a new spec", async () => {
    const edited = { ...cluster, metadata: { ...cluster.metadata, generation: 3 } };
    expect((await reportOn(edited, new Map(), dial)).state).toBe("Pending");
  });
});

describe("cli", () => {
  test("reads replies that arrive a byte at a time, and shows each type", async () => {
    const wire =
      "*5\r\n+OK\r\n:-9007199254740993\r\n$-1\r\n*2\r\n$4\r\n\xff\r\n\x1b\r\n*0\r\n-ERR no\r\n";
    const bytes = [...Buffer.from(wire, "latin1")].map((byte) => Buffer.of(byte));
    const reply = await new ReplyReader(Readable.from(bytes)).read();
    expect(describeReply(reply).split("\n")).toEqual([
      "1) OK",
      "2) (integer) -9007199254740993",
      "3) (nil)",
      String.raw`4) 1) "\xff\r\n\x1b"`,
      "   2) (empty array)",
      "5) (error) ERR no",
    ]);
    expect(rawReply(reply).toString("latin1")).toBe(
      "OK\n-9007199254740993\n\n\xff\r\n\x1b\nERR no\n",
    );
  });

  test("splits a line at spaces outside quotes, and refuses an open quote", () => {
    const words = splitLine(String.raw` set 'a \n' "\xff\n\"é" "" it's `);
    expect(words.map((word) => word.toString("latin1"))).toEqual([
      "set",
      String.raw`a \n`,
      '\xff\n"\xc3\xa9',
      "",
      "it's",
    ]);
    expect(() => splitLine('set a "b')).toThrow("quote");
  });

  test("follows a redirect, but not out of a transaction", async () => {
    const servers: Record<string, Connection> = {
      a: answering("-ASK 1 b.nodes:6379"),
      b: answering("+OK", ":1", "+OK", "-MOVED 2 a.nodes:6379"),
    };
    const router = new Router(
      "a",
      async (pod) => servers[pod],
      async (host) => host[0],
    );
    expect(await router.call(["INCR", "x"])).toBe(1n);
    await router.call(["MULTI"]);
    expect(await router.call(["INCR", "y"])).toEqual({ error: "MOVED 2 a.nodes:6379" });
    expect(router.pod).toBe("b");
  });
});

describe("switchover", () => {
  test.each([
    [{ shard: 0 }, "a-1"],
    [{ pod: "a-0" }, "a-1"],
    [{ pod: "spare-0" }, "spare-0"],
  ])("takes %j to mean %s", (choice, successor) => {
    expect(chooseSuccessor(topology, choice)).toBe(successor);
  });

  test.each([
    [{}, "several shards"],
    [{ shard: 1 }, "shard 1 has no replica that is ready"],
    [{ pod: "b-1" }, "b-1 is not ready: it is not scheduled"],
    [{ pod: "b-0", shard: 0 }, "no pod b-0 in shard 0"],
    [{ shard: 7 }, "no pod in shard 7"],
  ])("refuses %j", (choice, message) => {
    expect(() => chooseSuccessor(topology, choice)).toThrow(message);
  });
});
