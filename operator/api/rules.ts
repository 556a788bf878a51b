import { MAX_NAME_LENGTH } from "./names.ts";

/** A CEL rule, which the API server checks on apply. Its message names the field and the cure. */
export interface Rule {
  readonly rule: string;
  readonly message: string;
  readonly fieldPath?: string;
}

/** CEL for an optional field's value, or its default. With `orValue`, the cost has no bound. */
function valueOf(root: string, path: string, fallback: string): string {
  const names = path.split(".").slice(1);
  const checks = names.map((_, at) => `has(${[root, ...names.slice(0, at + 1)].join(".")})`);
  return `(${checks.join(" && ")} ? ${root}${path} : ${fallback})`;
}

function unchanged(path: string, fallback: string, cure: string): Rule {
  return {
    rule: `${valueOf("self", path, fallback)} == ${valueOf("oldSelf", path, fallback)}`,
    message: `spec${path} cannot change: ${cure}`,
    fieldPath: path,
  };
}

function onlyIn(mode: string, field: string): Rule {
  return {
    rule: `self.mode == '${mode}' || !has(self.${field})`,
    message: `spec.${field} is for ${mode} mode only: remove it, or set spec.mode to ${mode}`,
    fieldPath: `.${field}`,
  };
}

function sizeOf(root: string): string {
  return `quantity(has(${root}.storage.size) ? string(${root}.storage.size) : '1Gi')`;
}

const MOVE_THE_DATA = "create another RedisCluster and move the data to it";
const replicas = valueOf("self", ".replicasPerShard", "1");

export const specRules: readonly Rule[] = [
  {
    rule: "self.mode != 'Cluster' || (has(self.shards) && self.shards >= 1)",
    message: "spec.shards must be at least 1 in Cluster mode: set it, for example to 3",
    fieldPath: ".shards",
  },
  onlyIn("Cluster", "shards"),
  onlyIn("Cluster", "spareReplicas"),
  onlyIn("Sentinel", "sentinel"),
  {
    rule: "self.mode != 'Standalone' || !has(self.replicasPerShard) || self.replicasPerShard == 0",
    message: "a Standalone has no replicas: remove spec.replicasPerShard, or use Sentinel mode",
    fieldPath: ".replicasPerShard",
  },
  {
    rule: `${valueOf("self", ".sentinel.quorum", "1")} <= ${valueOf("self", ".sentinel.replicas", "3")}`,
    message:
      "spec.sentinel.quorum is above the number of Sentinels, so no failover could start: " +
      "lower it, or raise spec.sentinel.replicas",
    fieldPath: ".sentinel.quorum",
  },
  {
    rule: `self.durability != 'Replicated' || (self.mode != 'Standalone' && ${replicas} >= 2)`,
    message:
      "Replicated durability needs two replicas a shard, so that replacing one never stops " +
      "writes: set spec.replicasPerShard to 2 or more, in Cluster or Sentinel mode",
    fieldPath: ".durability",
  },
  {
    rule: "self.durability != 'Replicated' || !has(self.shards) || self.shards >= 3",
    message: "Replicated durability needs a majority to vote: set spec.shards to 3 or more",
    fieldPath: ".durability",
  },
  {
    rule:
      `!${valueOf("self", ".storage.ephemeral", "false")} || ` +
      "!(has(self.storage.size) || has(self.storage.storageClassName))",
    message: "ephemeral storage has no volumes: remove spec.storage.size and storageClassName",
    fieldPath: ".storage",
  },
  {
    rule: `${sizeOf("self")}.isGreaterThan(quantity('0'))`,
    message: "spec.storage.size must be above zero: set it, for example to 1Gi",
    fieldPath: ".storage.size",
  },
  {
    rule: `!${valueOf("self", ".storage.ephemeral", "false")} || !${valueOf("self", ".hibernated", "false")}`,
    message: "ephemeral storage would lose its data when the pods stop: remove spec.hibernated",
    fieldPath: ".hibernated",
  },
  {
    rule: "has(oldSelf.bootstrap) || !has(self.bootstrap)",
    message: "spec.bootstrap fills only a new cluster: create another RedisCluster with it",
    fieldPath: ".bootstrap",
  },
  unchanged(".mode", "'Cluster'", MOVE_THE_DATA),
  unchanged(".storage.ephemeral", "false", MOVE_THE_DATA),
  unchanged(".storage.storageClassName", "''", MOVE_THE_DATA),
  unchanged(".sentinel.masterName", "'mymaster'", "clients find the primary by it, so keep it"),
];

export const resourceRules: readonly Rule[] = [
  {
    rule:
      `!${sizeOf("self.spec")}.isLessThan(${sizeOf("oldSelf.spec")}) || ` +
      "(has(oldSelf.status.stuckVolumeSize) && " +
      `!${sizeOf("self.spec")}.isLessThan(quantity(oldSelf.status.stuckVolumeSize)))`,
    message: `spec.storage.size cannot shrink: ${MOVE_THE_DATA}`,
    fieldPath: ".spec.storage.size",
  },
  {
    // A pod with TLS and one without cannot talk, so no roll could make this change.
    rule:
      "has(self.spec.tls) == has(oldSelf.spec.tls) || " +
      `(${valueOf("oldSelf", ".spec.hibernated", "false")} && ` +
      `${valueOf("oldSelf", ".status.state", "''")} == 'Hibernated')`,
    message:
      "spec.tls cannot be added or removed while pods run: set spec.hibernated, and wait for " +
      "the state Hibernated",
    fieldPath: ".spec.tls",
  },
  {
    rule: `self.metadata.name.size() <= ${MAX_NAME_LENGTH}`,
    message: `metadata.name is too long for its pods: shorten it to ${MAX_NAME_LENGTH} characters`,
  },
  {
    rule: "self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')",
    message:
      "metadata.name also names a Service: start it with a letter, and use only lower-case " +
      "letters, digits and dashes",
  },
];
