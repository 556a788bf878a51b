import { Refusal } from "../../nodes/link.ts";
import { overlap, parseSlots } from "../../nodes/slots.ts";
import type { Word } from "../../plugin/resp.ts";
import { messageOf, sleep } from "../../support.ts";
import type { ImportPlan, Note, ShardPlan } from "../plan.ts";
import { type Connection, signIn } from "./connection.ts";
import { type JobEnvironment, PassingFailure } from "./environment.ts";

const SAVE_POLL_MS = 100;

/** The primaries that take one source's bytes. Each keeps the keys of its own slots. */
export interface Feed {
  send(bytes: Buffer): Promise<void>;
  endRdb(): Promise<void>;
  close(): void;
}

/**
 * Our own primaries, while they are filled. Notes go on the connection that emptied each, so a
 * last note that arrives shows that the primary has not restarted or changed its role since.
 */
export class Targets {
  readonly #environment: JobEnvironment;
  readonly #plan: ImportPlan;
  #primaries: Connection[] = [];
  #lastNote = "";

  constructor(environment: JobEnvironment, plan: ImportPlan) {
    this.#environment = environment;
    this.#plan = plan;
  }

  async reset(): Promise<void> {
    this.#primaries = await this.#connect(this.#plan.shards);
    await order(this.#primaries, "RESET", this.#format({ stage: "loading" }));
  }

  /** `slots` is given for a source that is one shard of several. */
  async open(slots: string | undefined): Promise<Feed> {
    const concerned = this.#plan.shards.filter(
      (shard) => !slots || !shard.slots || overlap(parseSlots(slots), parseSlots(shard.slots)) > 0,
    );
    const primaries = await this.#connect(concerned);
    await order(primaries, "OPEN", ...(slots ? ["SLOTS", slots.replaceAll(",", " ")] : []));
    return {
      send: (bytes) => order(primaries, "FEED", bytes),
      endRdb: () => order(primaries, "ENDRDB"),
      close: () => primaries.forEach((primary) => primary.close()),
    };
  }

  /** Returns whether the user has asked for the cut-over. One call at a time. */
  async note(progress: Omit<Note, "id">): Promise<boolean> {
    const note = this.#format(progress);
    if (note !== this.#lastNote) await order(this.#primaries, "NOTE", note);
    this.#lastNote = note;
    const infos = await each(this.#primaries, (primary) => primary.info("shoal"));
    return infos.every((info) => info.shoal_import === "finish");
  }

  async complete(): Promise<void> {
    await this.note({ stage: "complete" });
    if (this.#plan.saves) await each(this.#primaries, (primary) => this.#save(primary));
  }

  /** A save that is running already may hold only part of the data. */
  async #save(primary: Connection): Promise<void> {
    const outcome = async (): Promise<string | undefined> => {
      while (true) {
        const info = await primary.info("persistence");
        if (info.rdb_bgsave_in_progress === "0") return info.rdb_last_bgsave_status;
        await sleep(this.#environment.clock, SAVE_POLL_MS);
      }
    };
    await outcome();
    await primary.call("BGSAVE");
    if ((await outcome()) !== "ok") throw new Error(`${primary.name} could not save the data`);
  }

  #connect(shards: readonly ShardPlan[]): Promise<Connection[]> {
    return each(shards, ({ primary }) => signIn(this.#environment, primary, this.#plan.access));
  }

  #format(progress: Omit<Note, "id">): string {
    return JSON.stringify({ id: this.#plan.id, ...progress });
  }
}

async function order(primaries: readonly Connection[], ...words: Word[]): Promise<void> {
  await each(primaries, (primary) => primary.call("SHOAL.IMPORT", ...words));
}

/** IMPORTFAILED is about the data. Anything else is about the server, and will pass. */
async function each<Item, Result>(
  items: readonly Item[],
  act: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  try {
    return await Promise.all(items.map(act));
  } catch (cause) {
    const [, reason] = /^\S+ says IMPORTFAILED (.*)/.exec(messageOf(cause)) ?? [];
    if (cause instanceof Refusal && reason) throw new Error(reason, { cause });
    throw new PassingFailure(messageOf(cause), { cause });
  }
}

/** Says which file or server an error is about. */
export function blame(subject: string, cause: unknown): Error {
  if (cause instanceof PassingFailure) return cause;
  const message = messageOf(cause);
  return new Error(message.startsWith(subject) ? message : `${subject}: ${message}`, { cause });
}
