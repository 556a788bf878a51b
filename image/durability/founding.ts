import { newId } from "../cluster/names.ts";
import { Canvass } from "./canvass.ts";
import { type InSyncRecord, isNewer } from "./record.ts";
import type { Steward } from "./steward.ts";
import { seatsFor, wantedVoters } from "./voters.ts";

const SURVEY_MS = 500;

/** A primary that knows of no in-sync set asks the voters for one, before it starts its own. */
export class Founding {
  readonly #steward: Steward;
  readonly #canvass: Canvass;
  readonly #overrules: boolean;

  /** With `overrules`, it starts its own whatever they say. */
  constructor(steward: Steward, overrules = false) {
    this.#steward = steward;
    this.#canvass = new Canvass(steward);
    this.#overrules = overrules;
  }

  /** Once most voters have answered: the shard's record, or a first one with `isNew`. */
  settle(): { record: InSyncRecord; isNew: boolean } | undefined {
    const { env, me } = this.#steward;
    const { authority, data, random } = env;
    const { group } = authority;
    if (data.isInDoubt || (authority.isShardIdle && !data.hasReplicas)) return undefined;
    const names = wantedVoters(authority, []);
    for (const name of names) {
      this.#canvass.ask(name, { kind: "survey", from: me, group, term: 0 }, SURVEY_MS);
    }
    const voters = seatsFor(names, [], this.#canvass);
    if (voters === undefined) return undefined;
    const { replies } = this.#canvass;
    const found = replies
      .flatMap(({ record }) => record ?? [])
      .sort((a, b) => (isNewer(a, b) ? -1 : 1))
      .at(0);
    if (found?.isRetired === false && !this.#overrules) return { record: found, isNew: false };
    const record: InSyncRecord = {
      shard: newId(random),
      group,
      term: Math.max(0, ...replies.map(({ promised }) => promised)) + 1,
      version: 0,
      holderId: me.id,
      lineage: { id: data.openStream(), ancestors: [] },
      members: [me],
      voters,
      former: undefined,
      isRetired: false,
    };
    return { record, isNew: true };
  }
}
