import { expect, test } from "vitest";
import { startRedis, startShoal } from "../support/processes.ts";

/** Commands that Redis 7.0 lacks. */
const OURS = /^(bf\.|shoal|client\|setinfo$|cluster\|.*(migrateslots|slotmigrations|syncslots)$)/;

function byName(infos: any[]): Map<string, unknown> {
  return new Map(
    infos.flatMap(([name, arity, flags, first, last, step, categories, tips, specs, children]) => [
      [
        name,
        {
          arity,
          flags,
          range: [first, last, step],
          categories,
          tips,
          specs: specs.map(withoutNotes),
        },
      ] as const,
      ...byName(children),
    ]),
  );
}

function withoutNotes(spec: unknown[]) {
  return spec[0] === "notes" ? spec.slice(2) : spec;
}

test("every command has Redis's arity, flags, keys, tips and ACL categories", async () => {
  const servers = await Promise.all([startShoal(), startRedis()]);
  const [ours, theirs] = await Promise.all(
    servers.map(async ({ client }) => byName(await client.call("COMMAND"))),
  );
  const shared = [...ours.keys()].filter((name) => !OURS.test(name));
  expect(shared.length).toBeGreaterThan(250);
  for (const name of shared) expect.soft(ours.get(name), name).toEqual(theirs.get(name));
});

test("every setting of Redis is accepted, and has the same default", async () => {
  const servers = await Promise.all([startShoal(), startRedis()]);
  const [ours, theirs] = await Promise.all(
    servers.map(async ({ client }) => {
      const pairs: string[] = await client.call("CONFIG", "GET", "*");
      return new Map(pairs.flatMap((name, at) => (at % 2 === 0 ? [[name, pairs[at + 1]]] : [])));
    }),
  );
  for (const name of ["port", "dir"]) theirs.delete(name);
  for (const [name, value] of theirs) expect.soft(ours.get(name), name).toBe(value);
});
