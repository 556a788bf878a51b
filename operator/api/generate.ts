import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { redisBackupDefinition } from "./backup.ts";
import { buildCrd } from "./crd.ts";
import { GROUP } from "./names.ts";
import { redisClusterDefinition } from "./redis-cluster.ts";
import { buildReference } from "./reference.ts";

const definitions = [redisClusterDefinition, redisBackupDefinition];
const HEADER = "# Written by `node operator/api/generate.ts`. Change the schemas, not this file.\n";

/** The text of each file that derives from the schemas, by its absolute path. */
export function generatedFiles(): Map<string, string> {
  const root = join(import.meta.dirname, "../..");
  const files = new Map([[join(root, "docs/api.md"), buildReference(definitions)]]);
  for (const definition of definitions) {
    // Kubernetes reads YAML 1.1, in which a bare `True` is a boolean.
    const options = { version: "1.1", aliasDuplicateObjects: false, lineWidth: 100 } as const;
    const text = HEADER + stringify(buildCrd(definition), options);
    files.set(join(root, `crds/${definition.plural}.${GROUP}.yaml`), text);
  }
  return files;
}

if (import.meta.main) {
  for (const [path, text] of generatedFiles()) writeFileSync(path, text);
}
