import {
  ApiError,
  type Kind,
  type KubeApi,
  kinds,
  type Scope,
} from "../../../operator/kube/api.ts";
import { rules } from "../../../operator/kube/permissions.ts";
import type { SimulatedProcess } from "../world/process.ts";
import type { World } from "../world/world.ts";
import { type Change, type Store, toJson } from "./store.ts";

export interface Request {
  readonly verb: string;
  readonly kind: Kind;
  readonly name?: string;
}

/** What goes wrong between operators and the API server. A test may change it at any time. */
export class ApiFaults {
  /** The share of calls that fail. Half of those have taken effect. */
  errorRate = 0;
  /** Each event is late by up to this much, and they keep their order. */
  watchDelayMs = 2;
  /** Calls hang until their deadline. */
  isUnreachable = false;
  /** RBAC rules to withhold, by plural. */
  readonly forbidden = new Set<string>();
}

const PAGE_SIZE = 250;
const DEADLINE_MS = 15_000;
const WATCH_MS = 300_000;
const ALLOWED = Object.values(rules).flat();

/** The API server as one process sees it, through the operator's own RBAC rules. */
export function connectApi(
  world: World,
  store: Store,
  faults: ApiFaults,
  process: SimulatedProcess,
  onRequest: (request: Request) => void,
): KubeApi {
  const random = world.random.fork();
  const latencyMs = () => 0.5 + random.fraction() * 3;

  function call<T>(request: Request, act: () => T, resource = kinds[request.kind].plural) {
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    onRequest(request);
    if (!process.isAlive) return promise;
    const reply = (settle: () => void) => process.after(latencyMs(), settle);
    const fails = random.chance(faults.errorRate);
    const failure = () => new ApiError(503, "the server is currently unable to handle the request");
    if (faults.isUnreachable) {
      process.after(DEADLINE_MS, () => reject(new Error("The operation was aborted")));
      return promise;
    }
    // It has left the process, and arrives even if that dies now.
    world.scheduler.after(latencyMs(), () => {
      try {
        authorize(faults, request.verb, resource);
        if (fails && random.chance(0.5)) throw failure();
        const result = act();
        if (fails) throw failure();
        reply(() => resolve(result && toJson(result)));
      } catch (error) {
        reply(() => reject(error));
      }
    });
    return promise;
  }

  function watch(kind: Kind, scope: Scope, from: string, receive: (event: any) => void) {
    const ended = Promise.withResolvers<void>();
    let arrivalMs = 0;
    let isOpen = true;
    const stop = () => {
      isOpen = false;
      store.listeners.delete(forward);
    };
    const forward = (change: Change) => {
      if (!process.isAlive) return stop();
      const event = change.kind === kind && eventFor(change, scope);
      if (!event) return;
      arrivalMs = Math.max(arrivalMs + 1e-6, world.nowMs + random.fraction() * faults.watchDelayMs);
      process.after(arrivalMs - world.nowMs, () => isOpen && receive(toJson(event)));
    };
    call({ verb: "watch", kind }, () => {
      if (Number(from) < (store.history[0]?.version ?? 0) - 1) throw new ApiError(410, "too old");
      for (const change of store.history) if (change.version > Number(from)) forward(change);
      store.listeners.add(forward);
    }).then(
      () => {
        const breaks = random.chance(faults.errorRate);
        process.after(breaks ? random.between(1, 10_000) : WATCH_MS, () => {
          stop();
          if (breaks) ended.reject(new Error("read ECONNRESET"));
          else ended.resolve();
        });
      },
      (error) => {
        stop();
        ended.reject(error);
      },
    );
    return { ended: ended.promise, stop };
  }

  const snapshots = new Map<string, { items: any[]; resourceVersion: string }>();
  function list(kind: Kind, scope: Scope, from = "") {
    const { items, resourceVersion } = snapshots.get(from) ?? {
      items: store.list(kind).filter((object) => isIn(scope, object)),
      resourceVersion: String(store.version),
    };
    const rest = items.slice(PAGE_SIZE);
    const next = rest.length > 0 ? `${kind} ${scope.namespace} ${rest.length}` : undefined;
    snapshots.delete(from);
    if (next) snapshots.set(next, { items: rest, resourceVersion });
    return { items: items.slice(0, PAGE_SIZE), resourceVersion, next };
  }

  return {
    watch,
    get: (kind, at) => call({ verb: "get", kind, name: at.name }, () => store.get(kind, at)),
    list: (kind, scope, from) => call({ verb: "list", kind }, () => list(kind, scope, from)),
    create: (kind, object) =>
      call({ verb: "create", kind, name: object.metadata.name }, () => store.create(kind, object)),
    replace: (kind, object) =>
      call({ verb: "update", kind, name: object.metadata.name }, () =>
        store.update(kind, object.metadata, () => object),
      ),
    apply: (kind, object, part) =>
      call(
        { verb: "patch", kind, name: object.metadata.name },
        () => store.apply(kind, object, `operator/${part}`),
        kinds[kind].plural + (part ? `/${part}` : ""),
      ),
    patch: (kind, at, patch) =>
      call({ verb: "patch", kind, name: at.name }, () => store.patch(kind, at, patch)),
    delete: (kind, at, preconditions) =>
      call({ verb: "delete", kind, name: at.name }, () => store.delete(kind, at, preconditions)),
  };
}

function authorize({ forbidden }: ApiFaults, verb: string, resource: string) {
  const isGranted = ALLOWED.some(
    (it) => it.resources.includes(resource) && it.verbs.includes(verb),
  );
  if (!isGranted || forbidden.has(resource)) throw new ApiError(403, `cannot ${verb} ${resource}`);
}

function isIn({ namespace, label }: Scope, object: any) {
  if (object === undefined || (namespace && object.metadata.namespace !== namespace)) return false;
  return label === undefined || object.metadata.labels?.[label] !== undefined;
}

/** An object that gains or loses the label enters or leaves the watch. */
function eventFor({ type, object, before }: Change, scope: Scope) {
  const was = isIn(scope, before);
  const is = type !== "DELETED" && isIn(scope, object);
  if (!was && !is) return undefined;
  return { type: is ? (was ? "MODIFIED" : "ADDED") : "DELETED", object };
}
