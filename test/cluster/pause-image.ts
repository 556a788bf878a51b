/** `pause-image.ts TAG PROGRAM OUT.tar` packs the image that holds each pod's namespaces. */
import { readFileSync, writeFileSync } from "node:fs";
import { imageArchive } from "../../scripts/packaging/image-archive.ts";

const [tag, program, out] = process.argv.slice(2);
const layer = [{ path: "pause", mode: 0o755, contents: readFileSync(program) }];
writeFileSync(out, imageArchive(tag, { Entrypoint: ["/pause"] }, [layer]));
