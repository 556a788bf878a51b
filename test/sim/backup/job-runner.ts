import { posix } from "node:path";
import { backupStatusSchema } from "../../../operator/api/backup.ts";
import { JOB_LABEL } from "../../../operator/backup/job-pod.ts";
import type { Channel } from "../../../operator/backup/job/environment.ts";
import { runJob } from "../../../operator/backup/job/run-job.ts";
import type { Storage } from "../../../operator/backup/job/storage/storage.ts";
import type { Host } from "../../../image/host/host.ts";
import type { Kubernetes } from "../kubernetes/kubernetes.ts";
import { Machine } from "../world/machine.ts";

const START_MS = 500;
const CHUNK_BYTES = 4096;

/** Runs the operator's job pods, with the real job in them, against one bucket in memory. */
export class JobRunner {
  readonly files = new Map<string, Buffer>();
  /** Runs before each use of the bucket. It may throw. */
  beforeOperation: ((operation: string, path: string) => void) | undefined;
  /** How long each piece of a file takes to read or write. */
  chunkMs = 1;
  /** By pod name. */
  readonly running = new Map<string, Machine>();
  started = 0;
  readonly #kubernetes: Kubernetes;

  constructor(kubernetes: Kubernetes) {
    const { store, world } = (this.#kubernetes = kubernetes);
    store.webhooks.push((kind, object) => {
      if (kind === "RedisBackup") object.status = backupStatusSchema.parse(object.status ?? {});
      if (object.metadata.labels?.[JOB_LABEL]) object.spec.nodeName = "jobs";
    });
    store.listeners.add(({ kind, type, object }) => {
      const { metadata } = object;
      if (kind !== "Pod" || !metadata.labels?.[JOB_LABEL]) return;
      if (type === "ADDED") world.scheduler.after(START_MS, () => this.#start(object));
      if (type !== "MODIFIED" || !metadata.deletionTimestamp) return;
      this.running.get(metadata.name)?.process.kill();
      this.running.delete(metadata.name);
      // It has no grace period, so the API server removes it within the same request.
      queueMicrotask(() => store.remove("Pod", metadata));
    });
  }

  /** The folders that have a manifest, oldest first. */
  get complete() {
    const manifests = [...this.files.keys()].filter((path) => path.endsWith("/manifest.json"));
    return manifests.map((path) => posix.dirname(path)).toSorted();
  }

  /** As the kernel does when memory runs out. */
  kill(name: string) {
    const pod = this.#kubernetes.store.get("Pod", { namespace: "default", name });
    this.#end(pod, { reason: "OOMKilled", exitCode: 137 });
  }

  #start(pod: any) {
    const { addresses, store, world } = this.#kubernetes;
    const { name, uid } = pod.metadata;
    if (store.get("Pod", pod.metadata)?.metadata.uid !== uid) return;
    const machine = new Machine(world, name, addresses.fresh());
    const { host } = machine.spawn();
    this.running.set(name, machine);
    this.started++;
    this.#report(pod, { running: {} });
    const write = (fields: object, text: string) =>
      world.record(name, `${text} ${JSON.stringify(fields)}`);
    void runJob(
      {
        clock: host.clock,
        log: { debug() {}, info: write, warn: write, error: write },
        connect: (endpoint) => connect(host, endpoint),
        readFile: (path) => this.#readMount(pod, path),
        openStorage: async ({ prefix = "" }) => this.#storage(host, prefix),
      },
      JSON.parse(pod.spec.containers[0].env[0].value),
    ).then((report) => {
      if (machine.process.isAlive) this.#end(pod, { message: JSON.stringify(report) });
    });
  }

  #end(pod: any, terminated: object) {
    this.running.get(pod.metadata.name)!.process.kill();
    this.running.delete(pod.metadata.name);
    this.#report(pod, { terminated });
  }

  #report({ metadata }: any, state: object) {
    this.#kubernetes.store.update("Pod", metadata, (pod) => {
      pod.status = { containerStatuses: [{ name: "job", state }] };
    });
  }

  #readMount({ metadata, spec }: any, path: string) {
    const { volumeMounts } = spec.containers[0];
    const mount = volumeMounts.find((it: any) => it.mountPath === posix.dirname(path));
    const name = spec.volumes.find((it: any) => it.name === mount.name).secret.secretName;
    const { data } = this.#kubernetes.store.get("Secret", { ...metadata, name });
    return Buffer.from(data[posix.basename(path)], "base64");
  }

  #storage({ clock }: Host, prefix: string): Storage {
    const { files } = this;
    const pause = () => new Promise<void>((resolve) => clock.after(this.chunkMs, resolve));
    const use = async (operation: string, path: string) => {
      await pause();
      this.beforeOperation?.(operation, path);
      return posix.join(prefix, path);
    };
    const under = (folder: string) => [...files.keys()].filter((it) => it.startsWith(`${folder}/`));
    return {
      async write(path, chunks) {
        const pieces = [];
        for await (const chunk of chunks) pieces.push(await pause().then(() => chunk));
        files.set(await use("write", path), Buffer.concat(pieces));
      },
      async *read(path) {
        const bytes = files.get(await use("read", path))!;
        for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
          yield await pause().then(() => bytes.subarray(at, at + CHUNK_BYTES));
        }
      },
      size: async (path) => files.get(await use("size", path))?.length,
      async folders(path) {
        const folder = await use("list", path);
        const paths = under(folder).map((it) => posix.relative(folder, it).split("/"));
        return [...new Set(paths.filter(({ length }) => length > 1).map(([name]) => name))];
      },
      remove: async (path) => void files.delete(await use("remove", path)),
      async removeFolder(path) {
        for (const file of under(await use("remove", path))) files.delete(file);
      },
    };
  }
}

function connect({ network }: Host, endpoint: { host: string; port: number }): Channel {
  const received: Buffer[] = [];
  let isClosed = false;
  let wake = () => {};
  const close = () => {
    isClosed = true;
    wake();
  };
  const connection = network.connect(endpoint, {
    data(bytes, length) {
      received.push(Buffer.from(bytes.subarray(0, length)));
      wake();
    },
    closed: close,
  });
  async function* chunks() {
    while (true) {
      if (received.length > 0) yield received.shift()!;
      else if (isClosed) return;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  }
  return {
    chunks: chunks(),
    write(bytes) {
      if (!isClosed) connection.write(bytes);
    },
    close() {
      connection.destroy();
      close();
    },
  };
}
