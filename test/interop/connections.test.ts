import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { connect as connectTls, type TLSSocket } from "node:tls";
import { Redis } from "ioredis";
import { createClient } from "redis";
import { expect, onTestFinished, test, vi } from "vitest";
import { reservePort } from "../support/ports.ts";
import { SHOAL, startRedis, startShoal, temporaryDirectory } from "../support/processes.ts";
import { Wire } from "../support/wire.ts";

const PATIENCE = { timeout: 20_000 };

/** Writes NAME.crt and NAME.key, signed by `issuer` or else by itself. */
function issue(directory: string, name: string, issuer?: string) {
  const signing = issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : "";
  const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${signing}`;
  execFileSync("openssl", command.split(" "), { cwd: directory, stdio: "ignore" });
}

async function startWithTls() {
  const directory = temporaryDirectory();
  issue(directory, "ca");
  issue(directory, "first", "ca");
  const port = await reservePort();
  const files =
    "--tls-cert-file first.crt --tls-key-file first.key --tls-ca-cert-file ca.crt".split(" ");
  const server = await startShoal([...files, "--tls-port", `${port}`], { directory });
  const read = (name: string) => readFileSync(join(directory, name));
  const dial = (identity?: string) =>
    new Wire(
      connectTls({
        host: "127.0.0.1",
        port,
        ca: read("ca.crt"),
        checkServerIdentity: () => undefined,
        ...(identity && { cert: read(`${identity}.crt`), key: read(`${identity}.key`) }),
      }),
    );
  return { server, directory, port, files, dial };
}

async function nameShownTo(client: Wire) {
  await client.call("PING");
  return (client.socket as TLSSocket).getPeerCertificate().subject.CN;
}

test("ioredis and node-redis log in, name themselves and exchange a message", async () => {
  const { port } = await startShoal(["--user", "app", "on", ">secret", "~*", "&news", "+@all"]);
  const login = { username: "app", password: "secret" };
  const publisher = new Redis({ host: "127.0.0.1", port, connectionName: "sender", ...login });
  const subscriber = createClient({ socket: { host: "127.0.0.1", port }, RESP: 3, ...login });
  const message = Promise.withResolvers();
  await subscriber.connect();
  await subscriber.subscribe("news", message.resolve);
  expect(await publisher.publish("news", "hello")).toBe(1);
  expect(await message.promise).toBe("hello");
  expect(await publisher.client("INFO")).toMatch(/name=sender .* user=app .* lib-name=ioredis/);
  publisher.disconnect();
  subscriber.destroy();
});

test("TLS admits only clients whose certificate our authority signed", async () => {
  const { server, directory, dial } = await startWithTls();
  issue(directory, "stranger");
  const value = "x".repeat(3_000_000);
  expect(await dial("first").call("ECHO", value)).toBe(value);
  await expect(dial().call("PING")).rejects.toThrow("connection closed");
  await expect(dial("stranger").call("PING")).rejects.toThrow("connection closed");
  expect(await server.client.call("CONFIG", "SET", "tls-auth-clients", "optional")).toBe("OK");
  expect(await dial().call("PING")).toBe("PONG");
  await expect(dial("stranger").call("PING")).rejects.toThrow("connection closed");
});

test("a certificate is replaced live, and a mismatched pair leaves the old one", async () => {
  const { server, directory, dial } = await startWithTls();
  const reload = () => server.client.call("CONFIG", "SET", "tls-cert-file", "first.crt");
  const install = (kind: string) =>
    copyFileSync(join(directory, `second.${kind}`), join(directory, `first.${kind}`));
  issue(directory, "second", "ca");
  const early = dial("second");
  expect(await nameShownTo(early)).toBe("first");
  install("crt");
  expect((await reload()).error).toContain("Unable to update TLS configuration");
  expect(await nameShownTo(dial("second"))).toBe("first");
  install("key");
  expect(await reload()).toBe("OK");
  expect(await nameShownTo(dial("second"))).toBe("second");
  expect(await early.call("PING")).toBe("PONG");
});

test("a replica follows Redis over TLS", async () => {
  const { server, directory, files } = await startWithTls();
  const port = await reservePort();
  const primary = await startRedis(
    [
      ...files,
      "--tls-port",
      `${port}`,
      "--repl-diskless-sync-delay",
      "0",
      "--dbfilename",
      "primary.rdb",
    ],
    { directory },
  );
  await primary.client.call("SET", "key", "value");
  await server.client.call("CONFIG", "SET", "tls-replication", "yes");
  expect(await server.client.call("REPLICAOF", "127.0.0.1", port)).toBe("OK");
  await expect.poll(() => server.client.call("GET", "key"), PATIENCE).toBe("value");
});

test("clients connect through a Unix socket, and on a port that was set live", async () => {
  const server = await startShoal(["--unixsocket", "server.sock", "--unixsocketperm", "700"]);
  const path = join(server.directory, "server.sock");
  expect(statSync(path).mode & 0o777).toBe(0o700);
  expect(await new Wire(connect(path)).call("CLIENT", "INFO")).toContain("flags=U");
  const port = await reservePort();
  expect(await server.client.call("CONFIG", "SET", "port", port)).toBe("OK");
  expect(await new Wire(port).call("PING")).toBe("PONG");
  await expect(server.connect().call("PING")).rejects.toThrow("connection closed");
});

test("an IPv6 client counts as local in protected mode", async () => {
  const { port } = await startShoal(["--bind", "127.0.0.1", "::1"]);
  expect(await new Wire(connect(port, "::1")).call("CLIENT", "INFO")).toContain(
    `laddr=[::1]:${port}`,
  );
});

test("a daemon takes its settings from standard input, and writes its PID file", async () => {
  const directory = temporaryDirectory();
  const port = await reservePort();
  const input = `bind 127.0.0.1\nport ${port}\nsave ""\ndaemonize yes\npidfile server.pid\n`;
  expect(spawnSync(SHOAL, ["-"], { cwd: directory, input }).status).toBe(0);
  const info = await vi.waitFor(() => new Wire(port).info("server"), PATIENCE);
  const pidFile = join(directory, "server.pid");
  onTestFinished(async () => {
    process.kill(Number(info.process_id));
    await vi.waitUntil(() => !existsSync(pidFile), PATIENCE);
  });
  expect(readFileSync(pidFile, "utf8")).toBe(`${info.process_id}\n`);
});
