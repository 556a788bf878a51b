import { S3_KEYS, startS3 } from "../../support/s3.ts";
import { ownAddress } from "./api.ts";
import type { Namespace } from "./namespace.ts";
import { putSecret } from "./secrets.ts";

/** A local S3 server, and the `storage` by which the namespace's jobs reach it. */
export async function startBucket(namespace: Namespace) {
  const { s3, fileOf } = await startS3(ownAddress());
  await putSecret(namespace, "s3", {
    AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
  });
  const storage = { s3: { ...s3, credentialsSecret: "s3" }, prefix: "shoal" };
  const url = (path: string) => `${s3.endpoint}/${s3.bucket}/shoal/${path}`;
  return {
    storage,
    fileOf: (path: string) => fileOf(`shoal/${path}`),
    upload: (path: string, body: Buffer) => fetch(url(path), { method: "PUT", body }),
  };
}
