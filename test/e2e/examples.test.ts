import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { ROOT } from "./support/commands.ts";
import { startLedger } from "./support/ledger.ts";
import { createNamespace } from "./support/namespace.ts";
import { Store } from "./support/store.ts";

function filesLike(...patterns: string[]) {
  return globSync(patterns, { cwd: ROOT }).map((path) => ({
    path,
    text: readFileSync(join(ROOT, path), "utf8"),
  }));
}

const examples = filesLike("examples/*.yaml").filter(({ text }) => /^kind: /m.test(text));

test.each(examples)("$path becomes Ready and keeps what is written", async ({ text }) => {
  const namespace = await createNamespace();
  await namespace.apply(text);
  const names = await namespace.names("RedisCluster");
  expect(names).not.toEqual([]);
  for (const name of names) {
    const store = new Store(namespace, name);
    await store.ready();
    await (await startLedger(store)).expectIntact();
  }
});

/** They are not run, since many name things that only the reader has, such as a bucket. */
test("the API server accepts every manifest in the docs", async () => {
  const namespace = await createNamespace();
  const manifests = filesLike("README.md", "docs/*.md")
    .flatMap(({ text }) => [...text.matchAll(/^```yaml\n(.*?)^```/gms)])
    .flatMap(([, block]) => parseAllDocuments(block).map((document) => document.toJS()))
    .filter((object) => /^(shoal\.dev\/)?v1$/.test(object?.apiVersion));
  expect(manifests).not.toEqual([]);
  for (const manifest of manifests) {
    delete manifest.metadata.namespace;
    await namespace.apply(manifest, "--dry-run=server");
  }
});
