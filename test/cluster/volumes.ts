/**
 * `volumes.ts API_URL TOKEN_FILE FOLDER` is the default StorageClass. It makes, grows and deletes a
 * local volume for each claim. Sizes are not enforced.
 */
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const PROVISIONER = "testcluster/local";
const CLASS = "local";
const VOLUMES = "/api/v1/persistentvolumes";
const CLAIMS = "/api/v1/persistentvolumeclaims";

const [api, tokenFile, folder] = process.argv.slice(2);
const authorization = `Bearer ${readFileSync(tokenFile, "utf8")}`;
let change = Promise.withResolvers<void>();

await request("POST", "/apis/storage.k8s.io/v1/storageclasses", {
  metadata: { name: CLASS, annotations: { "storageclass.kubernetes.io/is-default-class": "true" } },
  provisioner: PROVISIONER,
  volumeBindingMode: "WaitForFirstConsumer",
  allowVolumeExpansion: true,
});
void forever(() => watch(VOLUMES));
void forever(() => watch(CLAIMS));
await forever(async () => {
  change = Promise.withResolvers();
  await converge();
  await change.promise;
});

async function forever(task: () => Promise<void>) {
  while (true) {
    await task().catch(console.error);
    await sleep(100);
  }
}

async function watch(path: string) {
  const { body } = await request("GET", `${path}?watch=1&timeoutSeconds=240`);
  for await (const _ of body!) change.resolve();
}

async function converge() {
  const volumes = await list(VOLUMES);
  const names = new Set(volumes.map((volume) => volume.metadata.name));
  for (const claim of await list(CLAIMS)) {
    if (claim.spec.storageClassName !== CLASS) continue;
    const name = `pvc-${claim.metadata.uid}`;
    const node = claim.metadata.annotations?.["volume.kubernetes.io/selected-node"];
    const size = claim.status.capacity?.storage;
    if (node && !names.has(name)) await provision(claim, name, node);
    else if (size && size !== claim.spec.resources.requests.storage) await grow(claim, name);
  }
  for (const { metadata, spec, status } of volumes) {
    if (status.phase !== "Released" || spec.persistentVolumeReclaimPolicy !== "Delete") continue;
    if (spec.storageClassName !== CLASS || metadata.deletionTimestamp) continue;
    rmSync(join(folder, metadata.name), { recursive: true, force: true });
    await request("DELETE", `${VOLUMES}/${metadata.name}`);
  }
}

async function provision({ metadata, spec }: any, name: string, node: string) {
  mkdirSync(join(folder, name), { recursive: true });
  const onNode = { key: "kubernetes.io/hostname", operator: "In", values: [node] };
  await request("POST", VOLUMES, {
    metadata: { name, annotations: { "pv.kubernetes.io/provisioned-by": PROVISIONER } },
    spec: {
      storageClassName: CLASS,
      accessModes: spec.accessModes,
      capacity: spec.resources.requests,
      persistentVolumeReclaimPolicy: "Delete",
      claimRef: { namespace: metadata.namespace, name: metadata.name, uid: metadata.uid },
      local: { path: join(folder, name) },
      nodeAffinity: { required: { nodeSelectorTerms: [{ matchExpressions: [onNode] }] } },
    },
  });
}

async function grow({ metadata, spec }: any, name: string) {
  const capacity = spec.resources.requests;
  const claim = `/api/v1/namespaces/${metadata.namespace}/persistentvolumeclaims/${metadata.name}`;
  await request("PATCH", `${VOLUMES}/${name}`, { spec: { capacity } });
  await request("PATCH", `${claim}/status`, { status: { capacity } });
}

async function list(path: string): Promise<any[]> {
  return ((await (await request("GET", path)).json()) as any).items;
}

async function request(method: string, path: string, body?: object) {
  const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
  const response = await fetch(api + path, {
    method,
    headers: { authorization, "content-type": type },
    ...(body && { body: JSON.stringify(body) }),
  });
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
  if (method !== "GET") await response.body?.cancel();
  return response;
}
