import { join } from "node:path";
import S3rver from "@20minutes/s3rver";
import { onTestFinished } from "vitest";
import { temporaryDirectory } from "./processes.ts";

export const S3_KEYS = { accessKeyId: "S3RVER", secretAccessKey: "S3RVER" };

/** An S3 server with one bucket. It ends with the test. */
export async function startS3(address = "127.0.0.1") {
  const directory = temporaryDirectory();
  const bucket = "backups";
  const configureBuckets = [{ name: bucket }];
  const options = { address, port: 0, directory, silent: true, vhostBuckets: false };
  const server = new S3rver({ ...options, configureBuckets });
  const { port } = await server.run();
  onTestFinished(async () => {
    const closed = server.close();
    server.httpServer?.closeAllConnections();
    await closed;
  });
  return {
    s3: { bucket, endpoint: `http://${address}:${port}` },
    /** Where the server keeps an object, for a test that damages it. */
    fileOf: (key: string) => join(directory, bucket, `${key}._S3rver_object`),
  };
}
