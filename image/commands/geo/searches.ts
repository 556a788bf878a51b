import type { Args } from "../../protocol/args.ts";
import type { Reply } from "../../protocol/reply.ts";
import type { Call } from "../../server/call.ts";
import { positionOf } from "../../store/geo/geohash.ts";
import { type Place, placesIn } from "../../store/geo/search.ts";
import { SortedSet } from "../../store/sorted-set/sorted-set.ts";
import { storeResult } from "../support/collections.ts";
import { command, type CommandDefinition } from "../table/command.ts";
import { firstKey, type KeyArgument, keyAt, keyFlags, keysAfter } from "../table/key-specs.ts";
import { replyDistance, replyPosition } from "./measures.ts";
import { type Form, Query } from "./query.ts";

const AREA_SYNTAX =
  "FROMMEMBER member | FROMLONLAT longitude latitude BYRADIUS radius unit | BYBOX width height unit";
const ORDER_SYNTAX = "[ASC | DESC] [COUNT count [ANY]]";
const EXTRAS_SYNTAX = "[WITHCOORD] [WITHDIST] [WITHHASH]";

export const geosearch = command({
  summary: "Finds the places in a circle or a box.",
  syntax: `key ${AREA_SYNTAX} ${ORDER_SYNTAX} ${EXTRAS_SYNTAX}`,
  arity: -7,
  flags: ["readonly"],
  keys: firstKey("read"),
  run: (call) => search(call, 1, { area: "keywords", canStore: false }),
});

export const geosearchstore = command({
  summary: "Stores the places in a circle or a box as a sorted set.",
  syntax: `destination key ${AREA_SYNTAX} ${ORDER_SYNTAX} [STOREDIST]`,
  arity: -8,
  flags: ["write", "denyoom"],
  keys: [firstKey("overwrite"), keyAt(2, "read")],
  run: (call) => search(call, 2, { area: "keywords", canStore: true }),
});

export const georadius_ro = radiusSearch("position");
export const georadiusbymember_ro = radiusSearch("member");
export const georadius = storingRadiusSearch("position");
export const georadiusbymember = storingRadiusSearch("member");

function radiusSearch(area: "position" | "member"): CommandDefinition {
  const center = area === "member" ? "member" : "longitude latitude";
  return command({
    summary: `Finds the places within a distance of a ${area}.`,
    syntax: `key ${center} radius unit ${ORDER_SYNTAX} ${EXTRAS_SYNTAX}`,
    arity: area === "member" ? -5 : -6,
    flags: ["readonly"],
    keys: firstKey("read"),
    run: (call) => search(call, 1, { area, canStore: false }),
  });
}

function storingRadiusSearch(area: "position" | "member"): CommandDefinition {
  const { syntax, arity } = radiusSearch(area);
  const firstOption = -arity;
  return command({
    summary: `Finds the places within a distance of a ${area}, and can store them.`,
    syntax: `${syntax} [STORE key | STOREDIST key]`,
    arity,
    flags: ["write", "denyoom"],
    keys: [
      firstKey("read"),
      keysAfter("store", firstOption, "overwrite"),
      keysAfter("storedist", firstOption, "overwrite"),
    ],
    findKeys: (args) => radiusKeys(args, firstOption),
    run: (call) => search(call, 1, { area, canStore: true }),
  });
}

/** The specs find only the first of a repeated option, while the last is the one that is written. */
function radiusKeys(args: Args, firstOption: number): KeyArgument[] {
  const keys = [{ index: 1, flags: keyFlags("read") }];
  for (let at = firstOption; at + 1 < args.count; at++) {
    if (!args.is(at, "store") && !args.is(at, "storedist")) continue;
    keys[1] = { index: ++at, flags: keyFlags("overwrite") };
  }
  return keys;
}

function search(call: Call, keyIndex: number, form: Form): void {
  const { db, args, reply } = call;
  const zset = db.find(args.at(keyIndex), SortedSet);
  const query = new Query(args, form, zset);
  const places = zset === undefined ? [] : select(zset, query);
  if (query.destination === undefined) return replyPlaces(reply, places, query);
  const event = form.area === "keywords" ? "geosearchstore" : "georadiusstore";
  storeResult(call, query.destination, SortedSet, "zset", event, (result) => {
    for (const { member, score, distance } of places) {
      result.set(member, query.storesDistance ? distance / query.metersPerUnit : score);
    }
  });
}

function select(zset: SortedSet, { center, shape, any, count, order }: Query): Place[] {
  const places = placesIn(zset, { ...shape!, center: center! }, any ? count : Infinity);
  // A count without ANY asks for the nearest.
  if (order !== undefined || (count !== Infinity && !any)) {
    const sign = order === "desc" ? -1 : 1;
    places.sort((left, right) => sign * (left.distance - right.distance));
  }
  return places.slice(0, count);
}

function replyPlaces(reply: Reply, places: readonly Place[], query: Query): void {
  reply.array(places.length);
  for (const { member, score, distance } of places) {
    if (query.extras > 0) reply.array(1 + query.extras);
    reply.bulk(member);
    if (query.withdist) replyDistance(reply, distance / query.metersPerUnit);
    if (query.withhash) reply.integer(BigInt(Math.trunc(score)));
    if (query.withcoord) replyPosition(reply, positionOf(score));
  }
}
