import type { Environment } from "../environment.ts";
import { messageOf, sleep } from "../support.ts";
import {
  hasStatus,
  type Kind,
  type KubeObject,
  type Objects,
  type Scope,
  type Watch,
  type WatchEvent,
} from "./api.ts";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 15_000;

export interface InformerOptions<K extends Kind> {
  readonly kind: K;
  readonly scope: Scope;
  /** The key of the RedisCluster that an object belongs to. */
  groupOf(object: KubeObject): string;
  /** Drops what nobody reads, to keep the cache small. */
  trim(object: Objects[K]): Objects[K];
  changed(group: string, before: Objects[K] | undefined, after: Objects[K] | undefined): void;
}

/** A cache of one kind of object, kept current by a watch and indexed by RedisCluster. */
export class Informer<K extends Kind> {
  readonly #environment: Environment;
  readonly #options: InformerOptions<K>;
  readonly #objects = new Map<string, Objects[K]>();
  readonly #groups = new Map<string, Set<string>>();
  readonly #synced = Promise.withResolvers<void>();
  /** Everything up to here has been seen. Undefined when only a new list can tell. */
  #version: string | undefined;
  #watch: Watch | undefined;
  #isStopped = false;

  constructor(environment: Environment, options: InformerOptions<K>) {
    this.#environment = environment;
    this.#options = options;
  }

  /** Resolves once the cache is full. */
  start(): Promise<void> {
    void this.#run();
    return this.#synced.promise;
  }

  stop(): void {
    this.#isStopped = true;
    this.#watch?.stop();
  }

  inGroup(group: string): Objects[K][] {
    return [...(this.#groups.get(group) ?? [])].toSorted().map((key) => this.#objects.get(key)!);
  }

  /** Takes in the result of our own write, so that the next pass does not repeat it. */
  remember(object: Objects[K]): void {
    // If the watch has gone past this version, it may have reported the object's deletion too.
    const isNews = this.#version !== undefined && isLater(versionOf(object), this.#version);
    if (isNews) this.#store(object);
  }

  /** Marks what we have just deleted, until the watch reports it. */
  rememberDeletion(object: KubeObject): void {
    const cached = this.#objects.get(keyOf(object));
    if (cached === undefined || cached.metadata.uid !== object.metadata.uid) return;
    const deletionTimestamp = new Date(this.#environment.clock.now());
    const metadata = { ...cached.metadata, deletionTimestamp };
    this.#objects.set(keyOf(object), { ...cached, metadata });
  }

  async #run(): Promise<void> {
    const { api, clock, log, random } = this.#environment;
    const { kind, scope } = this.#options;
    let retryMs = FIRST_RETRY_MS;
    while (!this.#isStopped) {
      try {
        this.#version ??= await this.#list();
        this.#synced.resolve();
        if (this.#isStopped) return;
        this.#watch = api.watch(kind, scope, this.#version, (event) => {
          retryMs = FIRST_RETRY_MS;
          this.#receive(event);
        });
        await this.#watch.ended;
      } catch (error) {
        if (this.#isStopped) return;
        if (hasStatus(error, 410)) this.#version = undefined;
        else log.warn({ kind, ...scope, error: messageOf(error) }, "Could not watch; will retry");
        retryMs = Math.min(retryMs * 2, LONGEST_RETRY_MS);
      }
      await sleep(clock, retryMs * (0.5 + random.fraction() / 2));
    }
  }

  async #list(): Promise<string> {
    const { kind, scope } = this.#options;
    const missing = new Set(this.#objects.keys());
    for (let from: string | undefined; ;) {
      const page = await this.#environment.api.list(kind, scope, from);
      for (const object of page.items) {
        missing.delete(keyOf(object));
        this.#store(object);
      }
      from = page.next;
      if (from !== undefined) continue;
      for (const key of missing) this.#replace(key, undefined);
      return page.resourceVersion;
    }
  }

  #receive({ type, object }: WatchEvent<Objects[K]>): void {
    this.#version = versionOf(object);
    if (type === "ADDED" || type === "MODIFIED") this.#store(object);
    if (type !== "DELETED") return;
    const cached = this.#objects.get(keyOf(object));
    if (cached && !isLater(versionOf(cached), this.#version))
      this.#replace(keyOf(object), undefined);
  }

  #store(object: Objects[K]): void {
    const cached = this.#objects.get(keyOf(object));
    if (cached !== undefined && !isLater(versionOf(object), versionOf(cached))) return;
    const trimmed = this.#options.trim(object);
    const isSame = cached !== undefined && cached.metadata.uid === object.metadata.uid;
    // A late event must not undo `rememberDeletion`.
    if (isSame && cached.metadata.deletionTimestamp) {
      trimmed.metadata.deletionTimestamp ??= cached.metadata.deletionTimestamp;
    }
    this.#replace(keyOf(object), trimmed);
  }

  #replace(key: string, after: Objects[K] | undefined): void {
    const before = this.#objects.get(key);
    const [left, joined] = [before, after].map((one) => one && this.#options.groupOf(one));
    if (left !== undefined) {
      this.#objects.delete(key);
      this.#groups.get(left)?.delete(key);
      if (this.#groups.get(left)?.size === 0) this.#groups.delete(left);
      if (left !== joined) this.#options.changed(left, before, undefined);
    }
    if (after !== undefined && joined !== undefined) {
      this.#objects.set(key, after);
      this.#groups.set(joined, (this.#groups.get(joined) ?? new Set<string>()).add(key));
      this.#options.changed(joined, left === joined ? before : undefined, after);
    }
  }
}

export function keyOf({ metadata }: KubeObject): string {
  return `${metadata.namespace}/${metadata.name}`;
}

function versionOf({ metadata }: KubeObject): string {
  return metadata.resourceVersion ?? "";
}

/** The versions of one kind of object are decimal numbers that only grow. */
function isLater(version: string, other: string): boolean {
  return version.length === other.length ? version > other : version.length > other.length;
}
