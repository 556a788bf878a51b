import { expect, test } from "vitest";
import { startRedis, startShoal } from "../support/processes.ts";

const SCRIPTS = String.raw`
return {1, 2.9, -0.5, "x", true, false, 3, nil, 4}
return {2^53 + 2, 1e30, -2^63}
return {ok = "fine\r\nindeed"}
return {err = "MINE went wrong"}
return {{double = 0.1}, {big_number = "123"}, {map = {a = 1}}, {set = {a = true}}}
return {verbatim_string = {format = "txt", string = "hello"}}
return {KEYS, ARGV, tostring(10 / 2), 2^53 .. ""}
redis.call("set", KEYS[1], 1700000000000.25) return redis.call("get", KEYS[1])
redis.call("del", "h") redis.call("hset", "h", "a", 1) redis.setresp(3) return redis.call("hgetall", "h")
redis.setresp(3) return {redis.call("debug", "protocol", "true"), 1}
redis.setresp(3) redis.call("zadd", "z", 1.5, "m") return {redis.call("zscore", "z", "m"), true, false}
return {redis.call("get", "absent"), redis.call("ping"), redis.call("blpop", "absent", 0)}
return redis.call("incr", "h")
return redis.pcall("incr", "h")
return {pcall(redis.call, "incr", "h")}
return redis.call("nothing")
return redis.call("get")
return redis.call("get", {})
return redis.call()
error("plain")
error({err = "CODE table"})
return undefined_name
leak = 1
string.rep = nil
rawset(_G, "leak", 1)
table.insert(redis, 1)
setmetatable(_G, nil)
getmetatable("").__index.rep = nil
local n = 0 for name in pairs(bit) do n = n + 1 end return {n, rawget(bit, "band") ~= nil}
return syntax error
return {redis.error_reply("two words"), redis.error_reply("-one"), redis.status_reply("yes")}
return {redis.sha1hex(""), redis.sha1hex("\255"), redis.REDIS_VERSION_NUM}
return string.format("%d|%5d|%-5d|%05d|%+d|%.3d|%x|%#X|%o|%u|%%|%s|%.2f", 1700000000000, 42, 42, -42, 7, 7, 2^40, 255, 8, -1, "s", 1/3)
return {tonumber("ffffffffff", 16), tonumber("zz", 36), tonumber("0x10"), tonumber("9", 8) == nil}
math.randomseed(7) return {math.random(1000), math.random(5, 10), tostring(math.random())}
return {bit.band(0xff, 0x0f, 7), bit.bor(2^32 + 1, 2), bit.rol(1, 33), bit.bswap(1), bit.arshift(-8, 1), bit.rshift(-8, 1), bit.tohex(-1, -4), bit.tobit(2.5)}
return cjson.encode({1, "a/\0\127\200", {}, {k = cjson.null}, 0.1, 1e20, true})
return cjson.encode({[1] = 1, [4] = 4})
return cjson.encode({[1] = 1, [40] = 4})
return cjson.encode({[1.5] = 1})
return cjson.encode(0/0)
return cjson.encode(print or type)
local t = {} t[1] = t return cjson.encode(t)
return cjson.encode(cjson.decode('{"a": [1, -2.5e3, "\\u00e9\\ud83d\\ude00\\n", null, false, {}]}'))
return cjson.decode("[1,")
return cjson.decode('{"a" 1}')
return cjson.decode('"\\x"')
return cjson.decode("[1] 2")
return cjson.decode(string.rep("[", 1001))
return {cjson.encode_sparse_array()}
return cmsgpack.pack(1, -1, 200, -200, 70000, 2^40, -2^40, 0.5, 0.1, "s", string.rep("x", 40), {1, 2}, {a = 1}, {}, true, nil)
return {cmsgpack.unpack(cmsgpack.pack({1, {2, "x"}}, -70000, 2^40))}
return {cmsgpack.unpack_one(cmsgpack.pack(1, 2, 3), 1)}
return cmsgpack.unpack("\221\255\255\255\255")
return cmsgpack.unpack("\193")
local t = {} t[1] = t return cmsgpack.pack(t)
return struct.pack(">bHi3lc2sd<!4bf", -1, 513, -2, 2^40, "abc", "z", 0.1, 1, 0.5)
return {struct.unpack(">bHi3lBc0s", struct.pack(">bHi3lBc0s", -1, 513, -2, -2^40, 2, "ab", "z"))}
return {struct.size("!bdh"), pcall(struct.unpack, "i", "a")}
local co = coroutine.wrap(function() coroutine.yield(redis.call("ping")) end) return co()
local parts = {"return ", "7"} return load(function() return table.remove(parts, 1) end)()
return loadstring(string.dump(function() end)) == nil
local t = {3, 1, 2} table.sort(t, function(a, b) for i = 1, 3e6 do end return a > b end) return t
`
  .trim()
  .split("\n");

test.each([2, 3])("scripts answer as they do in Redis, in RESP%i", async (protocol) => {
  const servers = await Promise.all([startShoal(), startRedis()]);
  const [ours, theirs] = await Promise.all(
    servers.map(async ({ client }) => {
      await client.call("HELLO", protocol);
      const replies = await client.pipeline(SCRIPTS.map((body) => ["EVAL", body, 1, "key", "arg"]));
      return SCRIPTS.map((body, index) => [body, replies[index]]);
    }),
  );
  expect(ours).toEqual(theirs);
});

test("Redis and we restore each other's dump of functions", async () => {
  const [shoal, redis] = await Promise.all([startShoal(), startRedis()]);
  const library = (name) =>
    `#!lua name=${name}\nredis.register_function('${name}', function(keys, args) return args[1] end)`;
  await shoal.client.call("FUNCTION", "LOAD", library("ours"));
  await redis.client.call("FUNCTION", "LOAD", library("theirs"));
  const dumps = await Promise.all(
    [shoal, redis].map(({ client }) => client.call("FUNCTION", "DUMP")),
  );
  await redis.client.call("FUNCTION", "RESTORE", dumps[0]);
  await shoal.client.call("FUNCTION", "RESTORE", dumps[1]);
  expect(await redis.client.call("FCALL", "ours", 0, "a")).toBe("a");
  expect(await shoal.client.call("FCALL", "theirs", 0, "b")).toBe("b");
});
