import { createHash } from "node:crypto";
import { appendFileSync, existsSync, globSync, mkdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";

const ROOT = join(import.meta.dirname, "../../..");
const SOURCES = "{image,operator,test/sim,test/support}/**/*.ts";
/** Only a loop that never ends takes this long. */
const SEED_LIMIT_MS = 600_000;
const PROGRESS_EVERY = 100;
const WORKER_OPTIONS = { resourceLimits: { maxYoungGenerationSizeMb: 192 } };

function parseRange(text = "") {
  const [, first, last = first] = /^(\d{1,9})(?:-(\d{1,9}))?$/.exec(text) ?? [];
  if (Number(first) <= Number(last)) return { first: Number(first), last: Number(last) };
  console.error("Give a range of seeds, as in: make soak SEEDS=1-10000");
  return process.exit(2);
}

/** A pass holds only for the code that made it, so each version of the code has its own record. */
function recordPath() {
  const digest = createHash("sha256");
  const files = globSync(SOURCES, { cwd: ROOT }).filter((file) => !file.endsWith(".test.ts"));
  for (const file of files.toSorted()) digest.update(readFileSync(join(ROOT, file)));
  mkdirSync(join(ROOT, "dist/soak"), { recursive: true });
  return join(ROOT, "dist/soak", `${digest.digest("hex").slice(0, 16)}.txt`);
}

/** A thread that runs one seed at a time. One that dies or hangs fails its seed, and is replaced. */
class Runner {
  #worker: Worker | undefined;

  /** Resolves with what went wrong, if anything did. */
  async run(seed: number) {
    const worker = (this.#worker ??= new Worker(
      new URL("soak-worker.ts", import.meta.url),
      WORKER_OPTIONS,
    ));
    const { promise, resolve, reject } = Promise.withResolvers<string | undefined>();
    const timer = setTimeout(() => reject(new Error("it does not end")), SEED_LIMIT_MS);
    worker.on("message", resolve).on("error", reject).postMessage(seed);
    try {
      return await promise;
    } catch (error: any) {
      await this.close();
      return `Seed ${seed}: ${error.message}\nTo replay it: make replay SEED=${seed}`;
    } finally {
      clearTimeout(timer);
      worker.off("message", resolve).off("error", reject);
    }
  }

  async close() {
    await this.#worker?.terminate();
    this.#worker = undefined;
  }
}

const { first, last } = parseRange(process.argv[2]);
const record = recordPath();
const passed = new Set(existsSync(record) ? readFileSync(record, "utf8").split("\n") : []);
const total = last - first + 1;
const failed: number[] = [];
let next = first;
let ran = 0;

async function work() {
  const runner = new Runner();
  while (next <= last) {
    const seed = next++;
    if (passed.has(String(seed))) continue;
    const failure = await runner.run(seed);
    if (failure === undefined) appendFileSync(record, `${seed}\n`);
    else console.log(failure);
    if (failure !== undefined) failed.push(seed);
    if (++ran % PROGRESS_EVERY === 0) console.log(`At seed ${seed}, ${failed.length} have failed.`);
  }
  await runner.close();
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
const { user, system } = process.cpuUsage();
const cost = ran === 0 ? "" : `, at ${((user + system) / 1e6 / ran).toFixed(2)} s of CPU each`;
console.log(`${total - failed.length} of ${total} seeds pass. ${ran} ran now${cost}.`);
if (failed.length > 0) console.log(`Failed: ${failed.toSorted((a, b) => a - b).join(" ")}`);
process.exitCode = Number(failed.length > 0);
