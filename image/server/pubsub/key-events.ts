import { Slice } from "../../protocol/slice.ts";
import type { Database } from "../../store/database.ts";
import type { EventClass } from "../hooks.ts";
import type { Server } from "../server.ts";
import type { PubSub } from "./pubsub.ts";

const LETTERS: Readonly<Record<EventClass, string>> = {
  generic: "g",
  string: "$",
  list: "l",
  set: "s",
  hash: "h",
  zset: "z",
  stream: "t",
  expired: "x",
  evicted: "e",
  keymiss: "m",
  new: "n",
};

/** Publishes the keyspace notifications that `notify-keyspace-events` selects. */
export function publishKeyEvents({ config, hooks, settings }: Server, pubsub: PubSub): void {
  const publish = (eventClass: EventClass, event: string, db: Database, key: Slice): void => {
    const selected = settings["notify-keyspace-events"];
    if (pubsub.channels.size + pubsub.patterns.size === 0) return;
    if (!selected.includes(LETTERS[eventClass])) return;
    if (selected.includes("K")) {
      pubsub.deliver(Slice.of(`__keyspace@${db.index}__:${key.text()}`), Slice.of(event));
    }
    if (selected.includes("E")) pubsub.deliver(Slice.of(`__keyevent@${db.index}__:${event}`), key);
  };
  const follow = (): void => {
    if (settings["notify-keyspace-events"] === "") hooks.keyEvent.remove(publish);
    else hooks.keyEvent.add(publish);
  };
  follow();
  config.onChange(["notify-keyspace-events"], follow);
}
