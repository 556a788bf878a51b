import type { V1Container, V1EnvVar, V1Volume, V1VolumeMount } from "@kubernetes/client-node";
import type { StorageSpec } from "../api/backup.ts";
import type { RedisSource } from "../api/bootstrap.ts";
import { labels, MANAGER } from "../api/names.ts";
import type { Desired, ImageDefaults } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { REPLICATION_USER } from "../resources/acl.ts";
import type { PodSet } from "../resources/pod-sets.ts";
import { buildPodTemplate } from "../resources/pod-template.ts";
import { secretKeys } from "../resources/secrets.ts";
import { type Access, jobPaths, type Plan, PLAN_VARIABLE } from "./plan.ts";

/** In place of `shoal.dev/cluster`, by which Services and people select the servers. */
export const JOB_LABEL = "shoal.dev/job-of";
export const ATTEMPT = "shoal.dev/attempt";

const S3_KEYS = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"];

/** Gathers what a job's pod must be given. Only the kubelet reads the Secrets' values. */
export class Inputs {
  readonly volumes: V1Volume[] = [];
  readonly mounts: V1VolumeMount[] = [];
  readonly env: V1EnvVar[] = [];
  /** What must exist before the pod can start. */
  readonly secrets: { name: string; keys: readonly string[] }[] = [];
  claimName: string | undefined;
  serviceAccountName: string | undefined;

  /** Jobs copy and write data as replication does, so they sign in as its user. */
  cluster({ names, tls }: Desired): Access {
    const key = secretKeys.replicationPassword;
    const passwordFile = `${this.#mount("cluster", names.internal, key)}/${key}`;
    const certificates = tls && { directory: this.#mount("cluster-tls", names.certificates) };
    return { username: REPLICATION_USER, passwordFile, tls: certificates };
  }

  source({ username, passwordSecret: secret, tls }: RedisSource): Access {
    return {
      username,
      passwordFile: secret && `${this.#mount("source", secret.name, secret.key)}/${secret.key}`,
      tls: tls && { directory: tls.secretName && this.#mount("source-tls", tls.secretName) },
    };
  }

  storage({ s3, volume }: StorageSpec, { readOnly }: { readOnly: boolean }): void {
    this.serviceAccountName = s3?.serviceAccountName;
    if (volume) {
      this.claimName = volume.claimName;
      this.volumes.push({ name: "backups", persistentVolumeClaim: { ...volume, readOnly } });
      this.mounts.push({ name: "backups", mountPath: jobPaths.volume, readOnly });
    }
    if (s3?.caSecret) {
      const value = `${this.#mount("s3-ca", s3.caSecret, "ca.crt")}/ca.crt`;
      this.env.push({ name: "NODE_EXTRA_CA_CERTS", value });
    }
    const name = s3?.credentialsSecret;
    if (name === undefined) return;
    this.secrets.push({ name, keys: S3_KEYS });
    this.env.push(
      ...S3_KEYS.map((key) => ({ name: key, valueFrom: { secretKeyRef: { name, key } } })),
    );
  }

  /** One key of a Secret, or all of it. Returns the folder. */
  #mount(name: string, secretName: string, key?: string): string {
    const mountPath = `${jobPaths.mounts}/${name}`;
    const items = key === undefined ? undefined : [{ key, path: key }];
    this.secrets.push({ name: secretName, keys: key === undefined ? [] : [key] });
    this.volumes.push({ name, secret: { secretName, items, defaultMode: 0o440 } });
    this.mounts.push({ name, mountPath, readOnly: true });
    return mountPath;
  }
}

export interface Job {
  readonly name: string;
  /** Tells this pod from the earlier ones of its name. */
  readonly attempt: string;
  readonly owner: {
    readonly apiVersion: string;
    readonly kind: string;
    readonly name: string;
    readonly uid: string;
  };
  readonly plan: Plan;
  readonly inputs: Inputs;
}

/** It runs the operator's own image, so the two agree on the plan, and where the servers may run. */
export function buildJobPod(
  desired: Desired,
  set: PodSet,
  image: ImageDefaults,
  job: Job,
): Objects["Pod"] {
  const server = buildPodTemplate(desired, set).spec!;
  return {
    metadata: {
      namespace: desired.namespace,
      name: job.name,
      labels: {
        [JOB_LABEL]: desired.name,
        [labels.managedBy]: MANAGER,
        [labels.component]: job.plan.kind,
      },
      annotations: { [ATTEMPT]: job.attempt },
      ownerReferences: [{ ...job.owner, controller: true }],
    },
    spec: {
      restartPolicy: "Never",
      // Its name must be free at once for the next attempt, even if its node is gone.
      terminationGracePeriodSeconds: 0,
      serviceAccountName: job.inputs.serviceAccountName,
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      imagePullSecrets: server.imagePullSecrets,
      securityContext: server.securityContext,
      nodeSelector: server.nodeSelector,
      tolerations: server.tolerations,
      priorityClassName: server.priorityClassName,
      containers: [container(image, job)],
      volumes: job.inputs.volumes,
    },
  };
}

function container({ image, pullPolicy }: ImageDefaults, { plan, inputs }: Job): V1Container {
  // The kubelet expands `$(NAME)` in a value, and a user's path must stay as it was typed.
  const value = JSON.stringify(plan).replaceAll("$", "\\u0024");
  return {
    name: "job",
    image,
    imagePullPolicy: pullPolicy,
    command: ["/usr/local/bin/shoal-job"],
    env: [{ name: PLAN_VARIABLE, value }, ...inputs.env],
    resources: { requests: { cpu: "50m", memory: "128Mi" }, limits: { memory: "1Gi" } },
    securityContext: {
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ["ALL"] },
    },
    volumeMounts: inputs.mounts,
  };
}
