import fc from "fast-check";
import { expect, test } from "vitest";
import { allCommands } from "../../image/commands/table/families.ts";
import { Args } from "../../image/protocol/args.ts";
import { groupRules, User } from "../../image/server/access/user.ts";
import { replaceFile } from "../../image/server/files.ts";
import type { Machine } from "./world/machine.ts";
import { simulate } from "./world/world.ts";

function writeUsers(machine: Machine, text: string) {
  const { disk } = machine.process.host;
  disk.makeDirectory("/etc");
  replaceFile(disk, "/etc/users.acl", Buffer.from(text));
}

async function logIn(machine: Machine, name: string, password: string) {
  const client = machine.connect();
  await client.call("AUTH", name, password);
  return client;
}

test("protected mode turns away other hosts until there is a password", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer(["--protected-mode", "yes"]);
    await expect(machine.connect().call("PING")).rejects.toThrow("DENIED");
    await machine.server.config.change(new Map([["requirepass", ["secret"]]]));
    const client = machine.connect();
    await expect(client.call("PING")).rejects.toThrow("NOAUTH");
    await expect(client.call("AUTH", "wrong")).rejects.toThrow("WRONGPASS");
    await client.call("AUTH", "secret");
    expect(await client.call("PING")).toBe("PONG");
    await client.call("RESET");
    await expect(client.call("PING")).rejects.toThrow("NOAUTH");
  }));

test("one selector must allow all of a command, and each refusal is logged", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer();
    const admin = machine.connect();
    await admin.call(
      "ACL",
      "SETUSER",
      "app",
      "on",
      ">pw",
      "+@string",
      "%R~price:*",
      "(+set ~cart:*)",
    );
    const app = await logIn(machine, "app", "pw");
    expect(await app.call("GET", "price:1")).toBeNull();
    expect(await app.call("SET", "cart:1", 1)).toBe("OK");
    await expect(app.call("SET", "price:1", 0)).rejects.toThrow(/NOPERM.*keys/);
    await expect(app.call("GET", "cart:1")).rejects.toThrow(/NOPERM.*keys/);
    for (const _ of [1, 2]) await expect(app.call("DEL", "cart:1")).rejects.toThrow("'del'");
    const log: unknown[][] = await admin.call("ACL", "LOG");
    expect(log.map((entry) => [entry[1], entry[3], entry[7]])).toEqual([
      [2, "command", "del"],
      [1, "key", "cart:1"],
      [1, "key", "price:1"],
    ]);
  }));

test("a reload keeps the connections of users who remain, and a bad file changes nothing", () =>
  simulate(1, async (world) => {
    const machine = world.addMachine();
    machine.spawn();
    writeUsers(machine, "\ufeff# 用户\r\nuser app on >old +@all\r\nuser gone on >pw +@all\r\n");
    await machine.start(["--aclfile", "/etc/users.acl", "--requirepass", "secret"]);
    const [app, gone] = [await logIn(machine, "app", "old"), await logIn(machine, "gone", "pw")];
    await expect(machine.connect().call("PING")).rejects.toThrow("NOAUTH");

    writeUsers(machine, "user app on >new +@all\nuser other +nonsense\n");
    expect(() => machine.server.access.reloadUsers()).toThrow(
      "users.acl:2: Error in applying operation '+nonsense'",
    );
    writeUsers(machine, "");
    expect(() => machine.server.access.reloadUsers()).toThrow("declares no user");
    expect(await gone.call("PING")).toBe("PONG");
    await expect(logIn(machine, "app", "new")).rejects.toThrow("WRONGPASS");

    writeUsers(machine, "user app on >new +@all\n");
    machine.server.access.reloadUsers();
    expect(await app.call("ACL", "WHOAMI")).toBe("app");
    await expect(gone.call("PING")).rejects.toThrow("connection closed");
    await expect(logIn(machine, "app", "old")).rejects.toThrow("WRONGPASS");
    await logIn(machine, "app", "new");
  }));

test("a subscriber is closed when its channel is taken away", () =>
  simulate(1, async (world) => {
    const machine = await world.startServer();
    const admin = machine.connect();
    await admin.call("ACL", "SETUSER", "app", "on", ">pw", "+@all", "&news:*", "&chat");
    const [news, chat] = [await logIn(machine, "app", "pw"), await logIn(machine, "app", "pw")];
    await news.call("SUBSCRIBE", "news:1");
    await chat.call("SUBSCRIBE", "chat");
    await admin.call("ACL", "SETUSER", "app", "resetchannels", "&chat");
    await expect(news.call("PING")).rejects.toThrow("connection closed");
    expect(await chat.call("PING")).toEqual(["pong", ""]);
  }));

test("a user's description rebuilds the same permissions", () => {
  const rule = fc.constantFrom(
    ..."+@all -@all +@read -@write +@admin -@dangerous +@slow -@fast +config -config|set +client|id -client +select|0 -select -get +set".split(
      " ",
    ),
    "(+@hash -hget)",
  );
  const userWith = (rules: string[]) => {
    const user = new User("app", () => true);
    for (const each of groupRules(rules)) user.apply(each);
    return user;
  };
  const args = Args.of(["name", "0"]);
  const denied = (user: User) =>
    allCommands.map((command) => user.denial(command, args)?.reason === "command");
  fc.assert(
    fc.property(fc.array(rule), (rules) => {
      const user = userWith(["~*", ...rules]);
      expect(denied(userWith(user.describe().split(" ").slice(2)))).toEqual(denied(user));
    }),
    { seed: 1, numRuns: 60 },
  );
});
