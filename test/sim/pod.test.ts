import { expect, test } from "vitest";
import { replaceFile } from "../../image/server/files.ts";
import type { Machine } from "./world/machine.ts";
import { simulate, type World } from "./world/world.ts";

const HTTP = ["--shoal-http-port", "9121"];

/** Sends the pieces a moment apart, and resolves to all that came back once the server closes. */
async function exchange(world: World, { address }: Machine, pieces: string[], port = 9121) {
  const closed = Promise.withResolvers<void>();
  let response = "";
  const connection = world.outside.process.host.network.connect(
    { host: address, port },
    {
      data: (bytes, length) => (response += bytes.toString("latin1", 0, length)),
      closed: () => closed.resolve(),
    },
  );
  for (const piece of pieces) {
    connection.write(Buffer.from(piece, "latin1"));
    await world.sleep(1);
  }
  await closed.promise;
  return response;
}

function get(world: World, machine: Machine, path: string, port?: number) {
  return exchange(world, machine, [`GET ${path} HTTP/1.1\r\nHost: pod\r`, "\n\r\n"], port);
}

test("a replica is alive at once, and ready only when it has synced", () =>
  simulate(1, async (world) => {
    const primary = world.addMachine();
    const replica = await world.startServer([...HTTP, "--replicaof", primary.address, "6379"]);
    expect(await get(world, replica, "/livez")).toMatch(/^HTTP\/1.1 200 /);
    const { shoal_not_ready_reason: reason } = await replica.connect().info("shoal");
    expect(await get(world, replica, "/readyz")).toMatch(/^HTTP\/1.1 503 /);
    expect(await get(world, replica, "/readyz")).toContain(`\r\n\r\nnot ready: ${reason}\n`);

    await primary.start(["--protected-mode", "no"]);
    await world.until(async () => (await get(world, replica, "/readyz?x=1")).includes(" 200 "));
  }));

test("a server that is loading its data is alive and can be scraped, but is not ready", () =>
  simulate(1, async (world) => {
    const slowly = "--key-load-delay 1000 --loading-process-events-interval-bytes 1024".split(" ");
    const machine = await world.startServer([...HTTP, ...slowly]);
    const client = machine.connect();
    await Promise.all(Array.from({ length: 2000 }, (_, n) => client.call("SET", n, n)));
    await client.call("SAVE");
    machine.crash();
    const started = machine.start();
    await world.sleep(100);
    expect(await get(world, machine, "/livez")).toMatch(/^HTTP\/1.1 200 /);
    expect(await get(world, machine, "/readyz")).toContain("not ready: loading its data");
    expect(await get(world, machine, "/metrics")).toContain("\nredis_loading_dump_file 1\n");
    await started;
    expect(await get(world, machine, "/readyz")).toMatch(/^HTTP\/1.1 200 /);
  }));

test("bad HTTP is refused, and a client that says nothing is dropped", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer(HTTP);
    const answer = (...pieces: string[]) => exchange(world, machine, pieces);
    expect(await answer("PING\r\n\r\n")).toMatch(/^HTTP\/1.1 400 /);
    expect(await answer("POST /livez HTTP/1.1\r\n\r\n")).toMatch(/^HTTP\/1.1 405 /);
    expect(await answer("GET / HTTP/1.1\r\n\r\n")).toMatch(/^HTTP\/1.1 404 /);
    expect(await answer("HEAD /livez HTTP/1.0\r\n\r\n")).toMatch(/^HTTP\/1.1 200 .*\r\n\r\n$/s);
    expect(await answer("GET /".padEnd(20_000, "x"))).toMatch(/^HTTP\/1.1 431 /);
    expect(await answer("GET /livez")).toBe("");
  }));

test("the HTTP port can be moved while the server runs", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer(HTTP);
    await machine.connect().call("CONFIG", "SET", "shoal-http-port", 9200);
    expect(await get(world, machine, "/livez", 9200)).toContain("alive");
    expect(await get(world, machine, "/livez")).toBe("");
  }));

async function startWithUsers(world: World, reloads: "yes" | "no") {
  const machine = world.addMachine();
  const { disk } = machine.spawn().host;
  const write = (rules: string) =>
    replaceFile(disk, "/data/users.acl", Buffer.from(`user default on ${rules} ~* +@all\n`));
  write(">old");
  await machine.start(["--aclfile", "users.acl", "--shoal-reload-files", reloads]);
  const client = machine.connect();
  await client.call("AUTH", "old");
  return { machine, client, write };
}

test("a changed ACL file is taken up with clients connected, and a bad one is refused", () =>
  simulate(1, async (world) => {
    const { machine, client, write } = await startWithUsers(world, "yes");
    write(">new");
    await world.until(() => machine.connect().call("AUTH", "new"), "the new password", 2000);
    await expect(machine.connect().call("AUTH", "old")).rejects.toThrow("WRONGPASS");

    write(">newer nonsense");
    await world.sleep(5000);
    expect(await machine.connect().call("AUTH", "new")).toBe("OK");
    expect((await client.info("shoal")).shoal_reload_error).toContain("the ACL file");
    expect(world.log.filter((line) => line.includes("Could not reload"))).toHaveLength(1);

    write(">newer");
    await world.until(async () => (await client.info("shoal")).shoal_reload_error === "");
    expect(await machine.connect().call("AUTH", "newer")).toBe("OK");
  }));

test("files are left alone unless shoal-reload-files is on", () =>
  simulate(1, async (world) => {
    const { machine, write } = await startWithUsers(world, "no");
    write(">new");
    await world.sleep(5000);
    expect(await machine.connect().call("AUTH", "old")).toBe("OK");
  }));
