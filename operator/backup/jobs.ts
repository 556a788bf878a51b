import { ports } from "../api/names.ts";
import type { Desired, ImageDefaults } from "../desired.ts";
import { type KubeApi, kinds, type KubeObject, type Objects } from "../kube/api.ts";
import { NameTaken } from "../kube/children.ts";
import { formatSlots } from "../nodes/slots.ts";
import { isSynced, type Observed, type Shard } from "../reconcile/observe/observed.ts";
import { valueIn } from "../resources/secrets.ts";
import { ATTEMPT, buildJobPod, type Inputs, type Job, JOB_LABEL } from "./job-pod.ts";
import type { Report, ShardPlan } from "./plan.ts";

export interface JobState {
  readonly pod: Objects["Pod"];
  readonly attempt: string | undefined;
  /** Present once it has ended. */
  readonly report: Report | undefined;
  /** Why it has not started yet. */
  readonly obstacle: string | undefined;
}

/**
 * One cluster's jobs. Each kind has one pod name, so two never run at once. They are few and
 * short-lived, so they are read from the API server and not cached.
 */
export class Jobs {
  readonly #api: KubeApi;
  readonly #desired: Desired;
  readonly #image: ImageDefaults;

  constructor(api: KubeApi, desired: Desired, image: ImageDefaults) {
    this.#api = api;
    this.#desired = desired;
    this.#image = image;
  }

  async find(name: string): Promise<JobState | undefined> {
    const pod = await this.fetch("Pod", name);
    if (pod === undefined) return undefined;
    if (pod.metadata.labels?.[JOB_LABEL] !== this.#desired.name) {
      throw new NameTaken(`The Pod ${name} belongs to something else. Delete or rename it.`);
    }
    const attempt = pod.metadata.annotations?.[ATTEMPT];
    return { pod, attempt, report: reportOf(pod), obstacle: obstacleOf(pod) };
  }

  /** Returns what it has to wait for instead, if anything. */
  async missing({ secrets, claimName }: Inputs): Promise<string | undefined> {
    for (const { name, keys } of secrets) {
      const secret = await this.fetch("Secret", name);
      const key = keys.find((it) => valueIn(secret, it) === undefined);
      if (key !== undefined) return `the key ${key} in the Secret ${name}`;
      if (secret === undefined) return `the Secret ${name}`;
    }
    const hasClaim = !claimName || (await this.fetch("PersistentVolumeClaim", claimName));
    return hasClaim ? undefined : `the PersistentVolumeClaim ${claimName}`;
  }

  async start({ sets }: Observed, job: Job): Promise<void> {
    const set = sets.find(({ kind }) => kind === "shard")!;
    await this.#api.create("Pod", buildJobPod(this.#desired, set, this.#image, job));
  }

  remove({ pod: { metadata } }: JobState): Promise<void> {
    return this.#api.delete("Pod", metadata, { uid: metadata.uid });
  }

  fetch<K extends keyof Objects>(kind: K, name: string): Promise<Objects[K] | undefined> {
    return this.#api.get(kind, { namespace: this.#desired.namespace, name });
  }
}

export function ownerOf(kind: keyof Objects, { metadata }: KubeObject): Job["owner"] {
  return { apiVersion: kinds[kind].apiVersion, kind, name: metadata.name!, uid: metadata.uid! };
}

export function shardsWithData({ cluster, shards }: Observed): readonly Shard[] {
  return cluster.shards.length === 0 ? shards : cluster.shards.filter((it) => it.slots.length > 0);
}

/** Every one of those shards must have a primary. */
export function planShards(observed: Observed): ShardPlan[] {
  return shardsWithData(observed).map(({ index, primary, replicas }) => {
    const slots = observed.cluster.shards.find((it) => it.index === index)?.slots;
    const replica = replicas.find(isSynced);
    return {
      index,
      slots: slots && formatSlots(slots),
      primary: { host: primary!.host, port: ports.redis },
      replica: replica && { host: replica.host, port: ports.redis },
    };
  });
}

function reportOf({ status }: Objects["Pod"]): Report | undefined {
  const ended = status?.containerStatuses?.find(({ name }) => name === "job")?.state?.terminated;
  if (ended?.message?.startsWith("{")) {
    try {
      return JSON.parse(ended.message);
    } catch {
      return { error: "the job's report was cut short" };
    }
  }
  if (ended === undefined && status?.phase !== "Failed") return undefined;
  const cause = status?.reason ?? ended?.reason ?? "no reason given";
  return { error: `the job was ended (${cause})`, isPassing: true };
}

function obstacleOf({ status }: Objects["Pod"]): string | undefined {
  const state = status?.containerStatuses?.find(({ name }) => name === "job")?.state;
  if (state?.running || state?.terminated) return undefined;
  const scheduled = status?.conditions?.find(({ type }) => type === "PodScheduled");
  if (scheduled?.status === "False") return scheduled.message ?? "it is not scheduled";
  return state?.waiting?.reason ?? "Pending";
}
