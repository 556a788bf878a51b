import { posix } from "node:path";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  type ListObjectsV2CommandOutput,
  NotFound,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
  type S3ClientConfig,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import type { StorageSpec } from "../../../api/backup.ts";
import type { Storage } from "./storage.ts";

const FIRST_PART_BYTES = 8 * 1024 * 1024;
/** An object may have 10,000 parts, and its size is not known ahead, so parts grow. */
const PARTS_PER_DOUBLING = 2000;

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

export class S3Storage implements Storage {
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #prefix: string;

  /** Without `credentials`, the SDK looks for a workload identity. */
  constructor(
    { bucket, endpoint, region }: NonNullable<StorageSpec["s3"]>,
    prefix: string,
    credentials: S3ClientConfig["credentials"],
  ) {
    this.#bucket = bucket;
    this.#prefix = prefix;
    this.#client = new S3Client({
      endpoint,
      region: region ?? "us-east-1",
      credentials,
      forcePathStyle: endpoint !== undefined,
      // Many compatible services refuse the SDK's own checksums, and the manifest has ours.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: { connectionTimeout: 15_000, socketTimeout: 120_000 },
    });
    // The SDK lists `/bucket/`. Some services check the signature against `/bucket`, which all take.
    this.#client.middlewareStack.add(
      (next) => (args) => {
        const request = args.request as { path: string };
        if (request.path.endsWith(`/${bucket}/`)) request.path = request.path.slice(0, -1);
        return next(args);
      },
      { step: "build" },
    );
  }

  async write(path: string, chunks: Chunks): Promise<void> {
    const object = this.#object(path);
    const uploaded: CompletedPart[] = [];
    let UploadId: string | undefined;
    try {
      for await (const { bytes: Body, isLast } of inParts(chunks)) {
        if (isLast && UploadId === undefined) {
          await this.#client.send(new PutObjectCommand({ ...object, Body }));
          return;
        }
        UploadId ??= (await this.#client.send(new CreateMultipartUploadCommand(object))).UploadId;
        const part = { ...object, UploadId, Body, PartNumber: uploaded.length + 1 };
        const { ETag } = await this.#client.send(new UploadPartCommand(part));
        uploaded.push({ ETag, PartNumber: part.PartNumber });
      }
      const whole = { ...object, UploadId, MultipartUpload: { Parts: uploaded } };
      await this.#client.send(new CompleteMultipartUploadCommand(whole));
    } catch (error) {
      const abort = new AbortMultipartUploadCommand({ ...object, UploadId });
      if (UploadId !== undefined) await this.#client.send(abort).catch(() => {});
      throw error;
    }
  }

  async *read(path: string): AsyncIterable<Buffer> {
    const { Body } = await this.#client.send(new GetObjectCommand(this.#object(path)));
    yield* Body as AsyncIterable<Buffer>;
  }

  async size(path: string): Promise<number | undefined> {
    try {
      return (await this.#client.send(new HeadObjectCommand(this.#object(path)))).ContentLength;
    } catch (error) {
      if (error instanceof NotFound) return undefined;
      // An answer to HEAD has no body, so a listing is asked to name the cause.
      await this.folders(posix.dirname(path));
      throw error;
    }
  }

  async folders(path: string): Promise<string[]> {
    const found = (await this.#list(path)).flatMap((page) => page.CommonPrefixes ?? []);
    return found.map(({ Prefix = "" }) => posix.basename(Prefix));
  }

  async remove(path: string): Promise<void> {
    await this.#client.send(new DeleteObjectCommand(this.#object(path)));
  }

  async removeFolder(path: string): Promise<void> {
    for (const { Key } of (await this.#list(path)).flatMap((page) => page.Contents ?? [])) {
      await this.#client.send(new DeleteObjectCommand({ Bucket: this.#bucket, Key }));
    }
  }

  #list(path: string): Promise<ListObjectsV2CommandOutput[]> {
    const { Bucket, Key } = this.#object(path);
    const query = { Bucket, Prefix: `${Key}/`, Delimiter: "/" };
    return Array.fromAsync(paginateListObjectsV2({ client: this.#client }, query));
  }

  #object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: posix.join(this.#prefix, path) };
  }
}

/** Parts are of equal size for as long as they can be, which some services insist on. */
async function* inParts(chunks: Chunks): AsyncGenerator<{ bytes: Buffer; isLast: boolean }> {
  let part = Buffer.allocUnsafe(FIRST_PART_BYTES);
  let length = 0;
  let count = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      if (length === part.length) {
        yield { bytes: part, isLast: false };
        if (++count % PARTS_PER_DOUBLING === 0) part = Buffer.allocUnsafe(2 * part.length);
        length = 0;
      }
      const copied = chunk.copy(part, length, at);
      at += copied;
      length += copied;
    }
  }
  yield { bytes: part.subarray(0, length), isLast: true };
}
