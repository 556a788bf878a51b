import type { Args } from "../../protocol/args.ts";
import { CommandError, syntaxError } from "../../protocol/errors.ts";
import type { Slice } from "../../protocol/slice.ts";
import type { Shape } from "../../store/geo/area.ts";
import type { Position } from "../../store/geo/geohash.ts";
import type { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { positionAt, unitAt } from "./measures.ts";
import { locate } from "./members.ts";

/** How a command spells its search. */
export interface Form {
  /** GEOSEARCH gives the area by keywords. The older commands give it in fixed places. */
  readonly area: "position" | "member" | "keywords";
  readonly canStore: boolean;
}

const SWITCHES = ["withdist", "withhash", "withcoord", "any"] as const;

/** The arguments of a search. If the set is absent, the center and the shape may be too. */
export class Query {
  center: Position | undefined;
  shape: Shape | undefined;
  metersPerUnit = 1;
  withdist = false;
  withhash = false;
  withcoord = false;
  any = false;
  count = Infinity;
  order: "asc" | "desc" | undefined;
  destination: Slice | undefined;
  storesDistance = false;
  readonly #args: Args;
  readonly #zset: SortedSet | undefined;
  #origin: "member" | "position" | undefined;

  constructor(args: Args, form: Form, zset: SortedSet | undefined) {
    this.#args = args;
    this.#zset = zset;
    for (let at = this.#readFixedPart(form); at < args.count;) {
      const words =
        this.#readCommonOption(at) ??
        (form.area === "keywords" ? this.#readAreaOption(at) : undefined) ??
        (form.canStore ? this.#readStoreOption(at, form) : undefined);
      if (words === undefined) throw syntaxError;
      at += words;
    }
    this.#check(form);
  }

  /** How many facts follow each member's name. */
  get extras(): number {
    return Number(this.withdist) + Number(this.withhash) + Number(this.withcoord);
  }

  /** Returns where the options start. */
  #readFixedPart({ area, canStore }: Form): number {
    if (area === "keywords") {
      if (canStore) this.destination = this.#args.at(1);
      return canStore ? 3 : 2;
    }
    const radiusAt = area === "member" ? 3 : 4;
    if (area === "member") this.#centerOnMember(2);
    else this.center = positionAt(this.#args, 2);
    if (this.center !== undefined) this.#readCircle(radiusAt);
    return radiusAt + 2;
  }

  /** Like the next two, it returns how many words it took, or undefined if the option is not its. */
  #readCommonOption(at: number): number | undefined {
    const args = this.#args;
    const option = args.keyword(at);
    const name = SWITCHES.find((candidate) => candidate === option);
    if (name !== undefined) {
      this[name] = true;
    } else if (option === "asc" || option === "desc") {
      this.order = option;
    } else {
      if (option !== "count" || at + 1 === args.count) return undefined;
      this.count = args.integer(at + 1);
      if (this.count <= 0) throw new CommandError("ERR COUNT must be > 0");
      return 2;
    }
    return 1;
  }

  #readAreaOption(at: number): number | undefined {
    const args = this.#args;
    const left = args.count - at - 1;
    if (args.is(at, "frommember") && left >= 1 && this.#origin !== "position") {
      this.#origin = "member";
      this.#centerOnMember(at + 1);
      return 2;
    }
    if (args.is(at, "fromlonlat") && left >= 2 && this.#origin !== "member") {
      this.#origin = "position";
      this.center = positionAt(args, at + 1);
      return 3;
    }
    if (args.is(at, "byradius") && left >= 2 && this.shape?.isBox !== true) {
      this.#readCircle(at + 1);
      return 3;
    }
    if (args.is(at, "bybox") && left >= 3 && this.shape?.isBox !== false) {
      this.#readBox(at + 1);
      return 4;
    }
    return undefined;
  }

  #readStoreOption(at: number, { area }: Form): number | undefined {
    const args = this.#args;
    this.storesDistance = args.is(at, "storedist");
    if (area === "keywords") return this.storesDistance ? 1 : undefined;
    if (!(this.storesDistance || args.is(at, "store")) || at + 1 === args.count) return undefined;
    this.destination = args.at(at + 1);
    return 2;
  }

  #centerOnMember(index: number): void {
    this.center = locate(this.#zset, this.#args.at(index));
    if (this.center !== undefined || this.#zset === undefined) return;
    throw new CommandError("ERR could not decode requested zset member");
  }

  #readCircle(index: number): void {
    const radius = this.#args.double(index, "ERR need numeric radius");
    if (radius < 0) throw new CommandError("ERR radius cannot be negative");
    this.#setShape(false, radius, radius, index + 1);
  }

  #readBox(index: number): void {
    const width = this.#args.double(index, "ERR need numeric width");
    const height = this.#args.double(index + 1, "ERR need numeric height");
    if (width < 0 || height < 0) throw new CommandError("ERR height or width cannot be negative");
    this.#setShape(true, width / 2, height / 2, index + 2);
  }

  #setShape(isBox: boolean, halfWidth: number, halfHeight: number, unitIndex: number): void {
    const unit = (this.metersPerUnit = unitAt(this.#args, unitIndex));
    this.shape = { isBox, halfWidth: halfWidth * unit, halfHeight: halfHeight * unit };
  }

  #check({ area }: Form): void {
    if (this.destination !== undefined && this.extras > 0) {
      const storing = area === "keywords" ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS";
      throw new CommandError(
        `ERR ${storing} is not compatible with WITHDIST, WITHHASH and WITHCOORD options`,
      );
    }
    if (area === "keywords" && (this.#origin === undefined || this.shape === undefined)) {
      const choice = this.#origin === undefined ? "FROMMEMBER or FROMLONLAT" : "BYRADIUS and BYBOX";
      throw new CommandError(
        `ERR exactly one of ${choice} can be specified for ${this.#args.text(0)}`,
      );
    }
    if (this.any && this.count === Infinity) {
      throw new CommandError("ERR the ANY argument requires COUNT argument");
    }
  }
}
