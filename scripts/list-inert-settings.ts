import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Setting } from "../image/server/config/setting.ts";
import { allSettings } from "../image/server/settings/all.ts";

export const PAGE = join(import.meta.dirname, "../docs/configuration.md");

/** The page, with its last table made from the settings that are marked `inert`. */
export function withInertSettings(page: string): string {
  const inert = Object.entries<Setting<unknown>>(allSettings).filter(([, { inert }]) => inert);
  const rows = [...Map.groupBy(inert, ([, setting]) => setting.inert)].map(
    ([reason, settings]) =>
      `| ${settings.map(([name]) => `\`${name}\``).join(", ")} | ${reason} |\n`,
  );
  const header = "| Settings | Why they have no effect |\n|---|---|\n";
  return page.slice(0, page.indexOf(header)) + header + rows.toSorted().join("");
}

if (import.meta.main) writeFileSync(PAGE, withInertSettings(readFileSync(PAGE, "utf8")));
