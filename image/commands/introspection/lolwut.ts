import type { Random } from "../../host/host.ts";
import { command } from "../table/command.ts";

const FISH = ["><>", "><>", "><(('>", "><(((o>"];
const MAX_COLUMNS = 1000;
const MAX_ROWS = 200;

export const lolwut = command({
  summary: "Draws a shoal of fish, and gives the version.",
  syntax: "[VERSION version] [columns [rows]]",
  arity: -1,
  flags: ["readonly", "fast"],
  run({ args, reply, server }) {
    const hasVersion = args.count > 2 && args.is(1, "version");
    // There is one picture for every version, but the argument must still be a number.
    if (hasVersion) args.integer(2);
    const size = (index: number, usual: number, max: number): number =>
      index < args.count ? Math.min(Math.max(args.integer(index), 1), max) : usual;
    const columns = size(hasVersion ? 3 : 1, 66, MAX_COLUMNS);
    const rows = size(hasVersion ? 4 : 2, 11, MAX_ROWS);
    const picture = Array.from({ length: rows }, (_, row) =>
      drawRow(server.host.random, columns, Math.sin((Math.PI * (row + 0.5)) / rows)),
    );
    const { redis_version, shoal_version } = server.identity.info.server();
    reply.verbatim(
      `${picture.join("\n")}\n\nShoal ${shoal_version}, Redis ver. ${redis_version}\n`,
    );
  },
});

/** The fish keep to the middle share of the row, so that together they make a lens. */
function drawRow(random: Random, columns: number, share: number): string {
  const margin = Math.floor((columns * (1 - share)) / 2);
  let row = " ".repeat(margin);
  while (true) {
    const gap = " ".repeat(1 + Math.floor(random.fraction() * 5));
    const next = row + gap + FISH[Math.floor(random.fraction() * FISH.length)];
    if (next.length > columns - margin) return row.trimEnd();
    row = next;
  }
}
