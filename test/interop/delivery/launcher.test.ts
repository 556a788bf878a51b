import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { assignments, server } from "../../../scripts/packaging/programs.ts";
import { SHOAL, startShoal, temporaryDirectory } from "../../support/processes.ts";

test("the process that was started becomes the server, with its flags, on our Node", async () => {
  const { child, client } = await startShoal();
  const words = (file: string) => readFileSync(`/proc/${child.pid}/${file}`, "utf8").split("\0");
  expect((await client.info("server")).process_id).toBe(`${child.pid}`);
  expect(readlinkSync(`/proc/${child.pid}/exe`)).toContain("/node_modules/node-");
  expect(words("cmdline")).toEqual(expect.arrayContaining([...server.nodeFlags]));
  expect(words("environ")).toEqual(expect.arrayContaining(assignments(server)));
});

test.each([
  ["link to", symlinkSync],
  ["copy of", copyFileSync],
])("a %s a launcher works from another folder", (_, make) => {
  const cwd = temporaryDirectory();
  make(SHOAL, join(cwd, "redis server"));
  const options = { cwd, env: { PATH: "/usr/bin:/bin" }, encoding: "utf8" } as const;
  expect(execFileSync("./redis server", ["--version"], options)).toContain("v=7.0.15");
});
