import type { SeededRandom } from "../../../support/seeded-random.ts";
import type { Stage } from "../stage.ts";
import { allOf, type Fault, type Mend, namesOf } from "./fault.ts";

type Route = (from: string, to: string) => boolean;

const isPod = (name: string) => name.startsWith("cache-");

/** Routes go by the machines' names, so a fault follows a pod to its next address. */
function drop({ tenants, world }: Stage, isDropped: Route): Mend {
  const cut: Route = (from, to) => isDropped(tenants.get(from) ?? "", tenants.get(to) ?? "");
  world.network.cuts.add(cut);
  return () => void world.network.cuts.delete(cut);
}

const bothWays =
  (route: Route): Route =>
  (from, to) =>
    route(from, to) || route(to, from);

function someOthers({ pods }: Stage, name: string, random: SeededRandom) {
  const others = namesOf(pods).filter((it) => it !== name);
  const sure = random.pick(others);
  return others.filter((it) => it === sure || random.chance(0.3));
}

function isolation(name: string, weight: number, isFar: (machine: string) => boolean): Fault {
  return {
    name,
    weight,
    isAbrupt: true,
    strike(stage, { machine: { name: pod } }) {
      const { harms, world } = stage;
      harms.cutOffSinceMs.set(pod, harms.cutOffSinceMs.get(pod) ?? world.nowMs);
      return allOf(
        drop(
          stage,
          bothWays((from, to) => from === pod && isFar(to)),
        ),
        harms.begin([pod]),
        () => harms.cutOffSinceMs.delete(pod),
      );
    },
  };
}

/** Clients can reach both sides of most partitions, which is what makes those risky. */
export const networkFaults: Fault[] = [
  isolation("isolation with the clients", 2, (name) => name !== "writer" && name !== "reader"),
  isolation("isolation from the other pods", 1, isPod),
  // A write that cannot be confirmed holds back the reads after it, stale or not.
  isolation("isolation with the readers", 2, (name) => name !== "reader"),
  {
    name: "split",
    isAbrupt: true,
    weight: 2,
    strike(stage, { machine: { name } }, random) {
      const side = [name, ...someOthers(stage, name, random)];
      const crosses: Route = (from, to) => side.includes(from) && isPod(to) && !side.includes(to);
      return allOf(drop(stage, bothWays(crosses)), stage.harms.begin(namesOf(stage.pods)));
    },
  },
  {
    name: "partial partition",
    isAbrupt: true,
    weight: 2,
    strike(stage, { machine: { name } }, random) {
      const far = someOthers(stage, name, random);
      const crosses: Route = (from, to) => from === name && far.includes(to);
      return allOf(drop(stage, bothWays(crosses)), stage.harms.begin([name, ...far]));
    },
  },
  {
    name: "one-way partition",
    isAbrupt: true,
    weight: 2,
    strike(stage, { machine: { name } }, random) {
      const far = random.chance(0.5) ? namesOf(stage.pods) : someOthers(stage, name, random);
      const outward: Route = (from, to) => from === name && far.includes(to);
      const route: Route = random.chance(0.5) ? outward : (from, to) => outward(to, from);
      return allOf(drop(stage, route), stage.harms.begin([name, ...far]));
    },
  },
  {
    name: "unplugged node",
    isAbrupt: true,
    strike({ harms }, { node }) {
      node.cut();
      return allOf(harms.begin(namesOf(node.pods)), () => node.restore());
    },
  },
  {
    name: "slow link",
    isAbrupt: true,
    weight: 2,
    strike({ harms, plan, tenants, world }, { machine: { name } }, random) {
      const mostMs = plan.spec.failureTimeoutMs * random.pick([0.05, 0.4, 1.5]);
      const delay = (from: string, to: string) =>
        tenants.get(from) === name || tenants.get(to) === name ? random.fraction() * mostMs : 0;
      world.network.delays.add(delay);
      return allOf(harms.begin([name]), () => world.network.delays.delete(delay));
    },
  },
  {
    name: "broken connections",
    isAbrupt: true,
    strike({ harms }, { machine: { name, process } }, random) {
      harms.strike([name]);
      for (const connection of [...(process?.connections ?? [])]) {
        if (random.chance(0.7)) connection.fail();
      }
    },
  },
];
