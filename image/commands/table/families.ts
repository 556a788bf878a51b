import * as acl from "../acl.ts";
import * as bitmaps from "../bitmaps.ts";
import * as bloom from "../bloom.ts";
import * as cluster from "../cluster.ts";
import * as config from "../config.ts";
import * as connection from "../connection.ts";
import * as counters from "../counters.ts";
import * as databases from "../databases.ts";
import * as debug from "../debug.ts";
import * as dump from "../dump.ts";
import * as expiry from "../expiry.ts";
import * as geo from "../geo.ts";
import * as hashes from "../hashes.ts";
import * as hyperloglog from "../hyperloglog.ts";
import * as imports from "../imports.ts";
import * as info from "../info.ts";
import * as introspection from "../introspection.ts";
import * as keyListing from "../key-listing.ts";
import * as keys from "../keys.ts";
import * as lcs from "../lcs.ts";
import * as lists from "../lists.ts";
import * as memory from "../memory.ts";
import * as objects from "../objects.ts";
import * as persistence from "../persistence.ts";
import * as pubsub from "../pubsub.ts";
import * as replication from "../replication.ts";
import * as scripting from "../scripting.ts";
import * as sentinel from "../sentinel.ts";
import * as sets from "../sets.ts";
import * as sort from "../sort.ts";
import * as sortedSets from "../sorted-sets.ts";
import * as streams from "../streams.ts";
import * as strings from "../strings.ts";
import * as transactions from "../transactions.ts";
import { Command } from "./build.ts";
import type { CommandDefinition, Group } from "./command.ts";

/** Every export of a family is a command, named as it is exported. */
const families: readonly [Group, Record<string, CommandDefinition>][] = [
  ["string", strings],
  ["string", counters],
  ["string", lcs],
  ["generic", keys],
  ["generic", keyListing],
  ["generic", expiry],
  ["server", databases],
  ["bitmap", bitmaps],
  ["list", lists],
  ["hash", hashes],
  ["set", sets],
  ["sorted-set", sortedSets],
  ["stream", streams],
  ["hyperloglog", hyperloglog],
  ["geo", geo],
  ["bloom", bloom],
  ["generic", sort],
  ["generic", objects],
  ["generic", dump],
  ["transactions", transactions],
  ["pubsub", pubsub],
  ["scripting", scripting],
  ["connection", connection],
  ["server", acl],
  ["server", config],
  ["server", info],
  ["server", introspection],
  ["server", memory],
  ["server", debug],
  ["server", persistence],
  ["server", replication],
  ["server", imports],
  ["cluster", cluster],
  ["sentinel", sentinel],
];

/** Commands and subcommands, each at the index of its `id`. */
export const allCommands: readonly Command[] = buildAll();

function buildAll(): Command[] {
  const all: Command[] = [];
  for (const [group, family] of families) {
    for (const [name, definition] of Object.entries(family)) {
      new Command(all, definition.name ?? name, definition, group);
    }
  }
  return all;
}
