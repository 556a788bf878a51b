/** Packs dist/image.tar. With `--unpacked FOLDER`, writes the image's files there instead. */
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { writeItems } from "./packaging/files.ts";
import { imageArchive } from "./packaging/image-archive.ts";
import { imageConfig, programLayer, runtimeLayer } from "./packaging/image-contents.ts";
import { dist } from "./packaging/install.ts";

const { values } = parseArgs({
  options: {
    tag: { type: "string", default: "localhost/shoal:dev" },
    unpacked: { type: "string" },
  },
});

if (process.platform !== "linux") {
  console.error("The image takes this machine's Node, so it needs Linux. Use image/Dockerfile.");
  process.exit(1);
}

const layers = [runtimeLayer(), await programLayer()];
if (values.unpacked === undefined) {
  const archive = imageArchive(values.tag, imageConfig, layers);
  mkdirSync(dist, { recursive: true });
  writeFileSync(join(dist, "image.tar"), archive);
  console.log(`dist/image.tar: ${values.tag}, ${Math.round(archive.length / 1e6)} MB`);
} else {
  writeItems(layers.flat(), values.unpacked);
}
