import { expect, test } from "vitest";
import { ask, info, logged, startPair } from "../replication/support.ts";
import { simulate, type World } from "../world/world.ts";
import {
  GROUP,
  readFile,
  SENTINEL_FILE,
  SimulatedGroup,
  toFields,
  writeFile,
} from "./simulated-group.ts";

const FILE = `# Who we are
sentinel announce-ip "localhost"
# The group
sentinel down-after-milliseconds hmaster 5000
sentinel monitor hmaster localhost 7001 2
sentinel failover-timeout hmaster 180000
`;

async function startSentinel(world: World, contents: string | Buffer, ...args: string[]) {
  const machine = world.addMachine();
  writeFile(machine, SENTINEL_FILE, contents);
  await machine.start([SENTINEL_FILE, ...args, "--sentinel"]);
  return machine;
}

test.each([
  ["as it stands", FILE],
  ["with a mark and Windows line ends", `\ufeff${FILE.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", Buffer.from(`\ufeff${FILE}`, "utf16le")],
  ["with tabs and no last line end", FILE.replace(/^sentinel /gm, "\tSENTINEL\t").trimEnd()],
])("a file is read %s, and rewritten in its own order", (_, contents) =>
  simulate(1, async (world) => {
    const sentinel = await startSentinel(world, contents);
    const id = await ask(sentinel, "SENTINEL", "MYID");
    expect(readFile(sentinel, SENTINEL_FILE).startsWith(FILE.replaceAll('"', ""))).toBe(true);
    await sentinel.stop();
    await sentinel.start();
    await world.sleep(10);
    expect(await ask(sentinel, "SENTINEL", "MYID")).toBe(id);
    expect(toFields(await ask(sentinel, "SENTINEL", "MASTER", "hmaster"))).toMatchObject({
      ip: sentinel.address,
      port: "7001",
      "down-after-milliseconds": "5000",
    });
    expect(sentinel.server.settings.port).toBe(26_379);
  }),
);

test.each([
  ["sentinel monitor a 127.0.0.1 6379 0", "Quorum must be 1 or greater"],
  ["sentinel monitor a 127.0.0.1 70000 1", "Invalid port number"],
  ["sentinel monitor hmaster 127.0.0.1 6379 1", "Duplicate master name"],
  ["sentinel parallel-syncs absent 1", "No such master"],
  ["sentinel down-after-milliseconds hmaster 5s", "Invalid value '5s'"],
  ["sentinel notification-script hmaster /absent", "non existing"],
  ["sentinel\u00a0auth-pass\u00a0hmaster\u00a0secret", "no-break space"],
  ["sentinel myid short", "Malformed Sentinel id"],
  ["sentinel auth-pas hmaster secret", "Unrecognized"],
])("`%s` stops the start, and its line is named", async (line, reason) => {
  const failure = await simulate(1, (world) => startSentinel(world, FILE + line).catch(String));
  expect(failure).toMatch(new RegExp(`line 7: .*${reason}`));
  expect(failure).not.toContain("secret");
});

test("a Sentinel that is configured by arguments makes its file, and starts from it again", () =>
  simulate(1, async (world) => {
    const sentinel = world.addMachine();
    await sentinel.start([SENTINEL_FILE, ..."--sentinel monitor a 127.0.0.1 6379 1".split(" ")]);
    await ask(sentinel, "SENTINEL", "SET", "a", "quorum", 2, "auth-pass", 'two "words"\nport 1');
    await sentinel.stop();
    await sentinel.start();
    const { options } = sentinel.server.sentinel!.monitor.groups.get("a")!;
    expect(options).toMatchObject({ quorum: 2, password: 'two "words"\nport 1' });
    expect(world.log.join()).not.toContain("words");
  }));

test("a refused command changes nothing", () =>
  simulate(1, async (world) => {
    const sentinel = await startSentinel(world, FILE);
    const before = readFile(sentinel, SENTINEL_FILE);
    for (const [line, error] of [
      ["SET hmaster quorum 1 failover-timeout -1", "Invalid argument '-1'"],
      ["SET hmaster notification-script /data/sentinel.conf", "denied for security"],
      ["CONFIG SET deny-scripts-reconfig no", "Invalid argument"],
      ["CONFIG SET announce-ip a,b", "Invalid value"],
      ["MONITOR a,b 127.0.0.1 6379 1", "cannot hold"],
      ["MONITOR a localhost 6379 1", "Invalid IP address or hostname"],
      ["FAILOVER hmaster", "NOGOODSLAVE"],
      ["FAILOVER hmaster TO 127.0.0.1 1", "not a known replica"],
      ["DEBUG ping-period 0", "Invalid argument '0'"],
      ["REMOVE absent", "No such master"],
    ]) {
      await expect(ask(sentinel, "SENTINEL", ...line.split(" "))).rejects.toThrow(error);
    }
    await ask(sentinel, "SENTINEL", "FLUSHCONFIG");
    expect(readFile(sentinel, SENTINEL_FILE)).toBe(before);
  }));

test("a slow name holds up only the client that asked to monitor it", () =>
  simulate(1, async (world) => {
    const sentinel = await startSentinel(world, "sentinel resolve-hostnames yes");
    world.network.dnsDelayMs = 5000;
    const monitoring = ask(sentinel, "SENTINEL", "MONITOR", "a", "localhost", 6379, 1);
    await world.sleep(100);
    expect(await info(sentinel)).toMatchObject({ sentinel_masters: "0", shoal_ready: "0" });
    expect(await monitoring).toBe("OK");
    expect(await ask(sentinel, "ROLE")).toEqual(["sentinel", ["a"]]);
    const absent = ask(sentinel, "SENTINEL", "MONITOR", "b", "absent.test", 6379, 1);
    await expect(absent).rejects.toThrow("Invalid IP address or hostname");
  }));

test("groups that fail together each get a new primary", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world);
    const { primary, replica } = await startPair(world);
    for (const sentinel of group.sentinels) {
      await ask(sentinel, "SENTINEL", "MONITOR", "second", primary.address, 6379, 2);
      await ask(sentinel, "SENTINEL", "SET", "second", "down-after-milliseconds", 2000);
    }
    await world.sleep(3000);
    primary.crash();
    group.servers[0].crash();
    expect(await group.settled()).not.toBe(group.servers[0]);
    await logged(world, `+switch-master second ${primary.address} 6379 ${replica.address} 6379`);
  }));

test("a more patient group on the same primary does not hold up a failover", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world);
    const [primary] = group.servers;
    for (const sentinel of group.sentinels) {
      await ask(sentinel, "SENTINEL", "REMOVE", GROUP);
      await ask(sentinel, "SENTINEL", "MONITOR", "patient", primary.address, 6379, 2);
      await group.monitor(sentinel, primary);
    }
    await group.settled();
    const crashedAtMs = world.nowMs;
    primary.crash();
    await group.settled();
    expect(world.nowMs - crashedAtMs).toBeLessThan(5000);
  }));

test("RESET forgets those that have left, and finds the living again", () =>
  simulate(1, async (world) => {
    const group = await SimulatedGroup.start(world);
    group.servers[2].crash();
    group.sentinels[2].crash();
    await world.sleep(10);
    expect(await ask(group.sentinels[0], "SENTINEL", "RESET", "my*")).toBe(1);
    await group.settled();
    const counts = { "num-slaves": "1", "num-other-sentinels": "1" };
    expect(await group.stateOf(group.sentinels[0])).toMatchObject(counts);
    const [name, reports] = await ask(group.sentinels[0], "SENTINEL", "INFO-CACHE");
    expect([name, reports.length]).toEqual([GROUP, 2]);
  }));
