import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { connect } from "node:tls";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { reservePort } from "../../support/ports.ts";
import { REDIS, type ServerProcess, SHOAL, temporaryDirectory } from "../../support/processes.ts";
import { Wire } from "../../support/wire.ts";
import { expectAgreement, idOf, startNodes } from "./real-cluster.ts";

/** The first owns every slot, the second is its replica, and the third is then moved the key `b`. */
async function expectToWork(nodes: ServerProcess[], host: string, ports: number[]) {
  const [source, replica, target, ...rest] = nodes;
  await source.client.call("CLUSTER", "ADDSLOTSRANGE", 0, 16_383);
  for (const port of ports.slice(1)) await source.client.call("CLUSTER", "MEET", host, port);
  const id = await idOf(source);
  await expect.poll(() => replica.client.call("CLUSTER", "REPLICATE", id)).toBe("OK");
  await expectAgreement([source, replica, target, ...rest]);
  await source.client.call("SET", "b", "moved");
  await source.client.call(
    "CLUSTER",
    "MIGRATESLOTS",
    "SLOTSRANGE",
    3300,
    3300,
    "NODE",
    await idOf(target),
  );
  await expect.poll(() => target.client.call("GET", "b")).toBe("moved");
}

test("a cluster forms, replicates and moves slots over IPv6", async () => {
  const nodes = await startNodes([SHOAL, SHOAL, SHOAL], ["--bind", "127.0.0.1", "::1"]);
  await expectToWork(
    nodes,
    "0:0::1",
    nodes.map(({ port }) => port),
  );
  expect(await nodes[0].client.call("GET", "b")).toEqual({
    error: `MOVED 3300 ::1:${nodes[2].port}`,
  });
});

test("the bus, replication and moves run over TLS, and each client is sent to its kind of port", async () => {
  const directory = temporaryDirectory();
  const [key, certificate] = ["tls.key", "tls.crt"].map((name) => join(directory, name));
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], {
    stdio: "ignore",
  });
  const files = [
    "--tls-key-file",
    key,
    "--tls-cert-file",
    certificate,
    "--tls-ca-cert-file",
    certificate,
  ];
  const programs = [SHOAL, SHOAL, SHOAL, REDIS];
  const ports = await Promise.all(programs.map(reservePort));
  const started = programs.map((program, index) =>
    startNodes(
      [program],
      [
        ...files,
        ...`--tls-port ${ports[index]} --tls-cluster yes --tls-replication yes`.split(" "),
      ],
    ),
  );
  const nodes = (await Promise.all(started)).flat();
  await expectToWork(nodes, "127.0.0.1", ports);
  const cert = readFileSync(certificate);
  const options = { cert, ca: cert, key: readFileSync(key), servername: "localhost" };
  const secure = new Wire(connect({ host: "127.0.0.1", port: ports[0], ...options }));
  expect(await secure.call("GET", "b")).toEqual({ error: `MOVED 3300 127.0.0.1:${ports[2]}` });
  expect(await nodes[0].client.call("GET", "b")).toEqual({
    error: `MOVED 3300 127.0.0.1:${nodes[2].port}`,
  });
  secure.close();
});
