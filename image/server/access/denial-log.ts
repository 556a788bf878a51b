import type { Call } from "../call.ts";
import { describeClient } from "../diagnostics/client-description.ts";
import type { Denial } from "./selector.ts";

export interface LoggedDenial {
  readonly reason: Denial["reason"] | "auth";
  readonly context: "toplevel" | "multi" | "lua";
  readonly object: string;
  readonly username: string;
  readonly count: number;
  readonly at: number;
  readonly clientInfo: string;
}

/** A repeat within this time of one of this many latest entries only raises its count. */
const GROUPING_MS = 60_000;
const GROUPING_DEPTH = 10;
/** Whoever is refused chooses the text, and must not be able to fill the memory with it. */
const MAX_TEXT_BYTES = 4096;

/** What ACL LOG shows. */
export class DenialLog {
  /** Newest first. */
  entries: LoggedDenial[] = [];

  add(call: Call, reason: LoggedDenial["reason"], object: string, username: string): void {
    const { server } = call;
    let outermost = call;
    while (outermost.parent !== undefined) outermost = outermost.parent;
    const facts = {
      reason,
      context: contextOf(call),
      object: bounded(object),
      username: bounded(username),
    };
    const at = server.host.clock.now();
    const index = this.entries
      .slice(0, GROUPING_DEPTH)
      .findIndex(
        (entry) =>
          at - entry.at <= GROUPING_MS &&
          Object.entries(facts).every(
            ([field, value]) => entry[field as keyof typeof facts] === value,
          ),
      );
    const count = index < 0 ? 1 : this.entries.splice(index, 1)[0].count + 1;
    this.entries.unshift({
      ...facts,
      count,
      at,
      clientInfo: describeClient(server, outermost.client),
    });
    this.entries.splice(server.settings["acllog-max-len"]);
  }
}

function contextOf({ client, parent }: Call): LoggedDenial["context"] {
  if (client.role === "script") return "lua";
  return parent === undefined && client.transaction === undefined ? "toplevel" : "multi";
}

/** A plain `slice` would keep the whole of the long string alive. */
function bounded(text: string): string {
  return Buffer.from(text.slice(0, MAX_TEXT_BYTES), "latin1").toString("latin1");
}
