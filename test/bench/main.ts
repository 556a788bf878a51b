/** `node test/bench/main.ts [NAME...]` runs the scenarios whose names contain one of the words. */
import { readdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { keepToClientCore, Lab, type Subject } from "./lab.ts";
import { chart, isMet, type Result, TABLE_HEADER, tableRow } from "./report.ts";
import type { Scenario } from "./scenario.ts";

const wanted = process.argv.slice(2);
const results: Result[] = [];

keepToClientCore();
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}\n\n${TABLE_HEADER}`);
for (const [name, scenario] of await loadScenarios()) {
  if (wanted.length > 0 && !wanted.some((word) => name.includes(word))) continue;
  for (const result of await run(scenario)) {
    results.push(result);
    console.log(tableRow(result));
  }
}
if (wanted.length === 0) {
  writeFileSync(join(import.meta.dirname, "../../docs/performance.svg"), chart(results));
}
const missed = results.filter((result) => !isMet(result)).length;
console.log(`\n${results.length} rows, ${missed} missed`);
process.exit(missed > 0 || results.length === 0 ? 1 : 0);

async function loadScenarios() {
  const folder = join(import.meta.dirname, "scenarios");
  const scenarios: [string, Scenario][] = [];
  for (const file of readdirSync(folder).toSorted()) {
    for (const [name, scenario] of Object.entries<Scenario>(await import(join(folder, file)))) {
      scenarios.push([`${file.replace(/\.ts$/, "")}/${name}`, scenario]);
    }
  }
  return scenarios;
}

/** The two servers take turns, so that a slow spell of the machine falls on both. */
async function run(scenario: Scenario): Promise<Result[]> {
  const figures: Record<Subject, Record<string, number>[]> = { shoal: [], redis: [] };
  const rounds = Number(process.env.BENCH_ROUNDS ?? scenario.rounds ?? 3);
  for (let round = 0; round < rounds; round++) {
    for (const subject of ["redis", "shoal"] as const) {
      const lab = new Lab(subject);
      try {
        figures[subject].push(await scenario.measure(lab));
      } finally {
        await lab.close();
      }
    }
  }
  return Object.entries(scenario.rows).map(([name, row]) => ({
    ...row,
    shoal: figures.shoal.map((round) => round[name]),
    redis: figures.redis.map((round) => round[name]),
  }));
}
