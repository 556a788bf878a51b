import { hash } from "node:crypto";
import { type Item, tarOf } from "./files.ts";

/** The `config` object of an OCI image. */
export interface ImageConfig {
  readonly Entrypoint: readonly string[];
  readonly [field: string]: unknown;
}

/** An image in the format of `docker save`, which Docker, Podman, containerd and kind all load. */
export function imageArchive(
  tag: string,
  config: ImageConfig,
  layers: readonly (readonly Item[])[],
): Buffer {
  const blobs = layers.map((items) => blob(tarOf(items)));
  const description = blob(
    json({
      architecture: process.arch === "x64" ? "amd64" : process.arch,
      os: "linux",
      config,
      rootfs: { type: "layers", diff_ids: blobs.map(({ digest }) => `sha256:${digest}`) },
    }),
  );
  const manifest = [
    { Config: description.path, RepoTags: [tag], Layers: blobs.map(({ path }) => path) },
  ];
  return tarOf([
    ...blobs,
    description,
    { path: "manifest.json", mode: 0o644, contents: json(manifest) },
  ]);
}

function blob(contents: Buffer): Item & { digest: string } {
  const digest = hash("sha256", contents);
  return { path: `blobs/sha256/${digest}`, mode: 0o644, contents, digest };
}

function json(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value));
}
