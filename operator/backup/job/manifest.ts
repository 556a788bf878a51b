import { z } from "zod";
import { countSlots, parseSlots, SLOT_COUNT, union } from "../../nodes/slots.ts";
import { messageOf, sum } from "../../support.ts";
import type { Storage } from "./storage/storage.ts";

export const MANIFEST = "manifest.json";
export const MANIFEST_VERSION = 1;

/** A backup's folder starts with its time, so that names sort by age. */
const FOLDER = /^\d{8}T\d{6}Z-/;

const schema = z.object({
  version: z.literal(MANIFEST_VERSION),
  startedAt: z.iso.datetime(),
  completedAt: z.iso.datetime(),
  /** Only these are ever removed by retention. */
  scheduled: z.boolean(),
  files: z
    .array(
      z.object({
        name: z.string().regex(/^\w[-\w.]*$/),
        /** Absent outside Cluster mode. */
        slots: z.string().optional(),
        bytes: z.int(),
        sha256: z.hex().length(64),
      }),
    )
    .min(1),
});

export type Manifest = z.output<typeof schema>;

/** A backup counts once it has one, so this comes last. */
export function writeManifest(storage: Storage, folder: string, manifest: Manifest): Promise<void> {
  const text = `${JSON.stringify(manifest, undefined, 2)}\n`;
  return storage.write(`${folder}/${MANIFEST}`, [Buffer.from(text)]);
}

/** Undefined if there is none. */
export async function readManifest(
  storage: Storage,
  folder: string,
): Promise<Manifest | undefined> {
  const path = `${folder}/${MANIFEST}`;
  if ((await storage.size(path)) === undefined) return undefined;
  const text = Buffer.concat(await Array.fromAsync(storage.read(path))).toString();
  try {
    return parse(text);
  } catch (cause) {
    throw new UnreadableManifest(`${path} cannot be used: ${messageOf(cause)}`, { cause });
  }
}

export class UnreadableManifest extends Error {}

/** The paths of a cluster's backups, complete or not, newest first. */
export async function listBackups(storage: Storage, parent: string): Promise<string[]> {
  const names = (await storage.folders(parent)).filter((name) => FOLDER.test(name));
  return names
    .toSorted()
    .toReversed()
    .map((name) => `${parent}/${name}`);
}

function parse(text: string): Manifest {
  const json = JSON.parse(text);
  if (json?.version > MANIFEST_VERSION) {
    throw new Error(`its version is ${json.version}, which needs a newer Shoal`);
  }
  const { data, error } = schema.safeParse(json);
  if (error) throw new Error(`its field ${error.issues[0].path.join(".")} is missing or wrong`);
  const all = `0-${SLOT_COUNT - 1}`;
  const shares = data.files.map(({ slots = all }) => parseSlots(slots));
  if (sum(shares.map(countSlots)) !== SLOT_COUNT || countSlots(union(...shares)) !== SLOT_COUNT) {
    throw new Error("its files do not hold every slot once");
  }
  return data;
}
