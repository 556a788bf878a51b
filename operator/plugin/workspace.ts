import { execFile } from "node:child_process";
import type { SecureContextOptions } from "node:tls";
import { promisify } from "node:util";
import { KubeConfig } from "@kubernetes/client-node";
import { labels, namesOf, PASSWORD_KEY } from "../api/names.ts";
import type { RedisCluster } from "../api/redis-cluster.ts";
import { hasStatus, type Kind, type KubeApi, type Objects } from "../kube/api.ts";
import { HttpApi } from "../kube/http-api.ts";
import { tlsKeys } from "../resources/certificates.ts";

export interface KubectlFlags {
  readonly namespace?: string;
  readonly context?: string;
  readonly kubeconfig?: string;
}

export async function openWorkspace(flags: KubectlFlags): Promise<Workspace> {
  const config = await loadConfig(flags);
  const context = config.getContextObject(config.getCurrentContext());
  return new Workspace(config, flags.namespace ?? context?.namespace ?? "default");
}

/** kubectl itself merges the files and picks the context, so that we always agree with it. */
async function loadConfig({ context, kubeconfig }: KubectlFlags): Promise<KubeConfig> {
  const config = new KubeConfig();
  const args = ["config", "view", "--minify", "--flatten", "--output=json"];
  if (context !== undefined) args.push(`--context=${context}`);
  if (kubeconfig !== undefined) args.push(`--kubeconfig=${kubeconfig}`);
  try {
    config.loadFromString((await promisify(execFile)("kubectl", args)).stdout);
  } catch (error) {
    const { code, stderr = "" } = error as { code?: unknown; stderr?: string };
    const namesConfig = (context ?? kubeconfig ?? process.env.KUBECONFIG) !== undefined;
    if (process.env.KUBERNETES_SERVICE_HOST && !namesConfig) config.loadFromCluster();
    else if (code === "ENOENT") throw new Error("kubectl is not on the PATH", { cause: error });
    else throw stderr ? new Error(stderr.replace(/^error: /, "").trim()) : error;
  }
  return config;
}

/** One namespace of one Kubernetes cluster, with the user's own credentials. */
export class Workspace {
  readonly config: KubeConfig;
  readonly namespace: string;
  readonly #api: KubeApi;

  constructor(config: KubeConfig, namespace: string) {
    this.config = config;
    this.namespace = namespace;
    this.#api = new HttpApi(config);
  }

  async cluster(name: string): Promise<RedisCluster> {
    const found = await this.#api.get("RedisCluster", { namespace: this.namespace, name });
    if (found !== undefined) return found;
    const others = (await this.clusters()).map(({ metadata }) => metadata.name);
    const hint = others.length > 0 ? `, which has ${others.join(", ")}` : "";
    throw new Error(`there is no RedisCluster ${name} in namespace ${this.namespace}${hint}`);
  }

  clusters(): Promise<RedisCluster[]> {
    return this.#list("RedisCluster").catch((error) => {
      if (!hasStatus(error, 404)) throw error;
      throw new Error("this Kubernetes cluster has no Shoal: install the shoal-operator chart");
    });
  }

  pods({ metadata }: RedisCluster): Promise<Objects["Pod"][]> {
    return this.#list("Pod", `${labels.cluster}=${metadata.name}`);
  }

  password({ metadata, spec }: RedisCluster): Promise<Buffer> {
    const { name = namesOf(metadata.name!).auth, key = PASSWORD_KEY } =
      spec.auth?.passwordSecret ?? {};
    return this.#secretValue(name, key);
  }

  /** The servers' own key is read only where they ask clients for a certificate. */
  async tlsOptions({ metadata, spec }: RedisCluster): Promise<SecureContextOptions | undefined> {
    if (spec.tls === undefined) return undefined;
    const { ca: name, certificates } = namesOf(metadata.name!);
    const trust = await this.#api.get("ConfigMap", { namespace: this.namespace, name });
    const ca = trust?.data?.[tlsKeys.authorities];
    if (ca === undefined) throw new Error(`there is no ConfigMap ${name} with the CA yet`);
    if (!spec.tls.requireClientCertificates) return { ca };
    const cert = await this.#secretValue(certificates, tlsKeys.certificate);
    return { ca, cert, key: await this.#secretValue(certificates, tlsKeys.key) };
  }

  /** Asks the operator for something, through an annotation. */
  async request(cluster: RedisCluster, annotation: string, value: string): Promise<void> {
    const { metadata, spec } = cluster;
    if (spec.hibernated) throw new Error(`${metadata.name} is hibernated: resume it first`);
    await this.edit(cluster, { metadata: { annotations: { [annotation]: value } } });
  }

  /** A merge patch that the operator is to act on. */
  async edit({ metadata, spec }: RedisCluster, patch: object): Promise<void> {
    if (spec.paused) throw new Error(`${metadata.name} is paused: unset spec.paused first`);
    await this.#api.patch("RedisCluster", metadata, patch);
  }

  backup(name: string): Promise<Objects["RedisBackup"] | undefined> {
    return this.#api.get("RedisBackup", { namespace: this.namespace, name });
  }

  /** Returns its name. */
  async createBackup(cluster: string, name: string | undefined): Promise<string> {
    const metadata = { namespace: this.namespace, name, generateName: `${cluster}-` };
    return (await this.#api.create("RedisBackup", { metadata, spec: { cluster } })).metadata.name!;
  }

  async #secretValue(name: string, key: string): Promise<Buffer> {
    const secret = await this.#api.get("Secret", { namespace: this.namespace, name });
    const encoded = secret?.data?.[key];
    if (encoded === undefined) throw new Error(`there is no Secret ${name} with the key ${key}`);
    return Buffer.from(encoded, "base64");
  }

  async #list<K extends Kind>(kind: K, label?: string, from?: string): Promise<Objects[K][]> {
    const { items, next } = await this.#api.list(kind, { namespace: this.namespace, label }, from);
    return next === undefined ? items : [...items, ...(await this.#list(kind, label, next))];
  }
}
