import { expect, test } from "vitest";
import { simulate } from "./world/world.ts";

const ENDLESS = "while true do end";

async function killWhenBusy(world, client, command = "SCRIPT") {
  await world.until(() =>
    client.call("PING").then(
      () => false,
      (error) => error.message.startsWith("BUSY"),
    ),
  );
  return client.call(command, "KILL");
}

test("no pcall or error handler lets a script outlive SCRIPT KILL", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer(["--busy-reply-threshold", "0"]);
    const [caller, other] = [machine.connect(), machine.connect()];
    await other.call("CONFIG", "SET", "busy-reply-threshold", 1);
    const spin = `function() ${ENDLESS} end`;
    const ended = caller
      .call("EVAL", `while true do xpcall(${spin}, ${spin}) end`, 0)
      .catch(String);
    await killWhenBusy(world, other);
    expect(await ended).toContain("Script killed by user");
    expect(await caller.call("EVAL", "return 1", 0)).toBe(1);
  }));

test("functions still work after one of them is killed", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer(["--busy-reply-threshold", "1"]);
    const [caller, other] = [machine.connect(), machine.connect()];
    const register = (name, body) => `redis.register_function('${name}', function() ${body} end)`;
    await caller.call("FUNCTION", "LOAD", `#!lua name=a\n${register("spin", ENDLESS)}`);
    await caller.call("FUNCTION", "LOAD", `#!lua name=b\n${register("seven", "return 7")}`);
    const ended = caller.call("FCALL", "spin", 0).catch(String);
    await killWhenBusy(world, other, "FUNCTION");
    expect(await ended).toContain("killed");
    expect(await caller.call("FCALL", "seven", 0)).toBe(7);
  }));

test("no other client sees the middle of a script that pauses", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer();
    const [caller, other] = [machine.connect(), machine.connect()];
    const script =
      "redis.call('set', 'k', 'half') for i = 1, 3e7 do end redis.call('set', 'k', 'whole')";
    const ended = caller.call("EVAL", script, 0);
    const seen = new Set();
    while (!seen.has("whole")) seen.add(await other.call("GET", "k"));
    await ended;
    expect(seen).not.toContain("half");
  }));

test("a script that writes and then runs past its time is undone by a restart", () =>
  simulate(1, async (world) => {
    const args = ["--appendonly", "yes", "--appendfsync", "always", "--shoal-script-timeout", "1"];
    const machine = await world.startServer(args);
    const client = machine.connect();
    await client.call("SET", "k", "before");
    await expect(client.call("EVAL", ENDLESS, 0)).rejects.toThrow("shoal-script-timeout");
    const writer = `redis.call('set', 'k', 'half') ${ENDLESS}`;
    await expect(client.call("EVAL", writer, 0)).rejects.toThrow("connection closed");
    await machine.start(["--protected-mode", "no", ...args]);
    expect(await machine.connect().call("GET", "k")).toBe("before");
  }));

test.each([
  ["takes all memory", "local s = 'x' while true do s = s .. s end", "not enough memory"],
  ["overflows the stack", "string.find(('a'):rep(3e5), ('a?'):rep(3e5))", "The script was ended"],
  ["looks for the system", "return os", "nonexistent global variable 'os'"],
  ["replaces the globals", "setfenv(0, {})", "readonly table"],
])("a script that %s gets an error, and the next one runs", (_, script, message) =>
  simulate(1, async (world) => {
    const client = (await world.startServer()).connect();
    const digest = await client.call("SCRIPT", "LOAD", "return redis.call('ping')");
    await expect(client.call("EVAL", script, 0)).rejects.toThrow(message);
    expect(await client.call("EVALSHA", digest, 0)).toBe("PONG");
  }),
);

test("the debugger steps, stops at a breakpoint, and shows variables and commands", () =>
  simulate(1, async (world) => {
    const client = (await world.startServer()).connect();
    await client.call("SCRIPT", "DEBUG", "SYNC");
    const script = "local n = redis.call('incr', 'k')\nlocal t = {n, 'a'}\nn = n + 1\nreturn n";
    expect((await client.call("EVAL", script, 0))[0]).toBe(
      "* Stopped at 1, stop reason = step over",
    );
    expect((await client.call("step")).slice(0, 2)).toEqual(["<redis> incr k", "<reply> 1"]);
    await client.call("break", 4);
    expect((await client.call("continue"))[1]).toBe("->#4   return n");
    expect(await client.call("print")).toEqual(["<value> n = 2", '<value> t = {1; "a"}']);
    expect(await client.call("eval", "6 * 7")).toEqual(["<retval> 42"]);
    expect(await client.call("redis", "get", "k")).toEqual(["<redis> get k", '<reply> "1"']);
    expect(await client.call("continue")).toEqual(["<endsession>"]);
    await world.until(() => client.isClosed);
    expect(client.pushed).toEqual([2]);
  }));
