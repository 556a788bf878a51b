import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { reservePort } from "../support/ports.ts";
import {
  REDIS,
  type ServerProcess,
  SHOAL,
  startServer,
  temporaryDirectory,
} from "../support/processes.ts";

const GROUP = "hmaster";
const SERVER_ARGS = [
  "--repl-diskless-sync-delay",
  "0",
  "--requirepass",
  "s3",
  "--masterauth",
  "s3",
];
/** A stall of a busy machine must not cost thirty seconds of TILT. */
const PERIODS = "info-period 500 publish-period 200 ping-period 200 ask-period 200 tilt-period 500";

async function startData(program: string, primary?: ServerProcess) {
  const role = primary ? ["--replicaof", "127.0.0.1", String(primary.port)] : [];
  const server = await startServer(program, [...SERVER_ARGS, ...role]);
  await server.client.call("AUTH", "s3");
  return server;
}

async function startSentinel(program: string, primary: ServerProcess, downAfterMs: number) {
  const directory = temporaryDirectory();
  const file = join(directory, "sentinel.conf");
  const lines = [
    `sentinel monitor ${GROUP} 127.0.0.1 ${primary.port} 2`,
    `sentinel auth-pass ${GROUP} s3`,
    `sentinel down-after-milliseconds ${GROUP} ${downAfterMs}`,
    `sentinel failover-timeout ${GROUP} ${downAfterMs * 2}`,
  ];
  writeFileSync(file, lines.join("\n"));
  const sentinel = await startServer(program, ["--sentinel"], {
    directory,
    file,
    ready: /\+monitor/,
  });
  await sentinel.client.call("SENTINEL", "DEBUG", ...PERIODS.split(" "));
  return sentinel;
}

/** Nothing counts as down until `crash`, however busy the machine is. */
async function startGroup(dataProgram: string, sentinelPrograms: string[]) {
  const primary = await startData(dataProgram);
  const replica = await startData(dataProgram, primary);
  await expect.poll(async () => (await replica.client.info()).master_link_status).toBe("up");
  const sentinels = await Promise.all(
    sentinelPrograms.map((it) => startSentinel(it, primary, 60_000)),
  );
  for (const { client } of sentinels) {
    await expect.poll(async () => (await client.info()).master0).toMatch(/slaves=1,sentinels=3/);
    await expect
      .poll(() => client.call("SENTINEL", "REPLICAS", GROUP).then(String))
      .toMatch(/status,ok/);
  }
  const crash = async () => {
    await primary.stop("SIGKILL");
    const options = ["down-after-milliseconds", 1500, "failover-timeout", 3000];
    for (const { client } of sentinels) await client.call("SENTINEL", "SET", GROUP, ...options);
  };
  return { crash, primary, replica, sentinels };
}

async function expectPrimary(sentinels: ServerProcess[], { port }: ServerProcess) {
  for (const { client } of sentinels) {
    await expect.poll(async () => (await client.info()).master0).toContain(`127.0.0.1:${port},`);
  }
}

test.each([
  ["our Sentinels fail over real Redis servers", REDIS, [SHOAL, SHOAL, SHOAL]],
  ["real Sentinels fail over our servers", SHOAL, [REDIS, REDIS, REDIS]],
  ["a mixed set of Sentinels elects one leader", SHOAL, [SHOAL, REDIS, REDIS]],
])("%s", async (_, dataProgram, sentinelPrograms) => {
  const { crash, primary, replica, sentinels } = await startGroup(dataProgram, sentinelPrograms);
  await primary.client.call("SET", "key", "value");
  expect(await primary.client.call("WAIT", 1, 0)).toBe(1);
  await crash();
  await expectPrimary(sentinels, replica);
  expect(
    await replica.connect().pipeline([
      ["AUTH", "s3"],
      ["APPEND", "key", "!"],
    ]),
  ).toEqual(["OK", 6]);
  const epochsWon = sentinels.flatMap(({ log }) =>
    [
      ...log.matchAll(
        /\+new-epoch (\d+)\n.*\+try-failover((?:.|\n)*?)(\+elected-leader|-failover-abort|\+switch-master)/g,
      ),
    ]
      .filter((match) => match[3] === "+elected-leader")
      .map((match) => match[1]),
  );
  expect(epochsWon.length).toBeGreaterThan(0);
  expect(new Set(epochsWon).size).toBe(epochsWon.length);
});

test("our Sentinel hands over between real Redis servers, and ioredis loses no write", async () => {
  const { replica, sentinels } = await startGroup(REDIS, [SHOAL, REDIS, REDIS]);
  const client = new Redis({
    name: GROUP,
    password: "s3",
    sentinels: [{ host: "127.0.0.1", port: sentinels[0].port }],
    updateSentinels: false,
    maxRetriesPerRequest: null,
  }).on("error", () => {});
  onTestFinished(() => client.disconnect());
  const values = [await client.incr("counter")];
  expect(await sentinels[0].client.call("SENTINEL", "FAILOVER", GROUP)).toBe("OK");
  while (client.stream.remotePort !== replica.port || values.length < 2) {
    await client.incr("counter").then(
      (value) => values.push(value),
      (error) => expect(error.message).toMatch(/^READONLY/),
    );
  }
  values.push(await client.incr("counter"));
  expect(new Set(values).size).toBe(values.length);
  await expectPrimary(sentinels, replica);
});

test("a Sentinel of either kind starts from the file that the other wrote", async () => {
  const { sentinels } = await startGroup(REDIS, [SHOAL, REDIS, REDIS]);
  for (const [sentinel, other] of [
    [sentinels[0], REDIS],
    [sentinels[1], SHOAL],
  ] as const) {
    const { client, directory, port } = sentinel;
    const id = await client.call("SENTINEL", "MYID");
    const { master0 } = await client.info();
    await sentinel.stop();
    const file = join(directory, "sentinel.conf");
    const heir = await startServer(other, ["--sentinel"], {
      directory,
      file,
      port,
      ready: /\+monitor/,
    });
    expect(await heir.client.call("SENTINEL", "MYID")).toBe(id);
    expect(await heir.client.info()).toMatchObject({ master0 });
  }
});

test("a Sentinel watches and hands over through TLS, and runs a script again after status 1", async () => {
  const directory = temporaryDirectory();
  const [key, certificate, file, script, output] = ["key", "crt", "conf", "sh", "out"].map((it) =>
    join(directory, it),
  );
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], {
    stdio: "ignore",
  });
  const ports = [await reservePort(), await reservePort(), await reservePort()];
  const tls = (port: number) =>
    `--tls-key-file ${key} --tls-cert-file ${certificate} --tls-ca-cert-file ${certificate} --tls-replication yes --tls-port ${port}`.split(
      " ",
    );
  await startServer(REDIS, [...tls(ports[0]), "--repl-diskless-sync-delay", "0"]);
  const replica = await startServer(REDIS, [
    ...tls(ports[1]),
    "--replicaof",
    "127.0.0.1",
    `${ports[0]}`,
  ]);
  await expect.poll(async () => (await replica.client.info()).master_link_status).toBe("up");
  writeFileSync(script, `#!/bin/sh\necho "$@" >>${output}\n[ $(wc -l <${output}) = 2 ]`, {
    mode: 0o755,
  });
  writeFileSync(
    file,
    `sentinel monitor a 127.0.0.1 ${ports[0]} 1\nsentinel client-reconfig-script a ${script}`,
  );
  const { client } = await startServer(SHOAL, [...tls(ports[2]), "--sentinel"], { file });
  await client.call("SENTINEL", "DEBUG", ...PERIODS.split(" "), "script-retry-delay", 1);
  await expect.poll(() => client.call("SENTINEL", "FAILOVER", "a")).toBe("OK");
  const line = `a leader start 127.0.0.1 ${ports[0]} 127.0.0.1 ${ports[1]}\n`;
  await expect.poll(() => readFileSync(output, "utf8")).toBe(line + line);
  await expect.poll(() => client.call("SENTINEL", "PENDING-SCRIPTS")).toEqual([]);
  expect(await replica.client.info()).toMatchObject({ role: "master" });
});
