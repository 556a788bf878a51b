import type { RefusedSetting } from "../../api/status.ts";
import { Refusal } from "../../nodes/link.ts";
import { buildConfigMap } from "../../resources/config-map.ts";
import { initialSettings, liveSettings } from "../../settings/effective.ts";
import type { Ledger } from "../../settings/ledger.ts";
import { listed, minBy } from "../../support.ts";
import { isOutdated, type Server } from "../observe/observed.ts";
import { done, meanwhile, type Outcome, stalled } from "../outcome.ts";
import type { Pass } from "../pass.ts";

/** Tries new settings on one server, gives those it accepts to all, and only then to the file. */
export async function applySettings(pass: Pass): Promise<Outcome> {
  const { desired, observed, kube, notes } = pass;
  const ledger = structuredClone(pass.ledger);
  const servers = observed.servers.filter((server) => !server.isTerminating);
  // The newest image knows the newest settings, and a replica has the least to lose.
  const tester = minBy(
    servers,
    (it) => 2 * Number(isOutdated(desired, it)) + Number(it.state.isPrimary),
  );
  const refused = [...desired.settings.refused];
  if (tester !== undefined) refused.push(...(await tryOut(pass, ledger, tester)));
  for (const failures of await Promise.all(servers.map((it) => bringInLine(pass, ledger, it)))) {
    refused.push(...failures.filter(({ name }) => !refused.some((it) => it.name === name)));
  }
  await kube.apply("ConfigMap", buildConfigMap(desired, ledger));
  notes.refusedSettings = refused;
  if (refused.length === 0) return done;
  const [{ name, reason }] = refused;
  const message = `Correct ${listed(refused)} in spec.config. ${name} was not applied: ${reason}`;
  return meanwhile(stalled("SettingsRefused", message));
}

async function tryOut(pass: Pass, ledger: Ledger, tester: Server): Promise<RefusedSetting[]> {
  const { desired, kube } = pass;
  const refused: RefusedSetting[] = [];
  for (const [name, requested] of Object.entries(desired.settings.live)) {
    const entry = Object.hasOwn(ledger.live, name) ? ledger.live[name] : undefined;
    if (entry?.accepted?.requested === requested) continue;
    const initial = entry?.initial ?? (await read(tester, name));
    if (initial === undefined) {
      refused.push({ name, reason: "the server has no such setting" });
      continue;
    }
    if (entry === undefined) {
      // Stored first: once it is changed, the server cannot tell us its default again.
      ledger.live[name] = { initial };
      await kube.apply("ConfigMap", buildConfigMap(desired, ledger));
    }
    const reason = await write(tester, name, requested);
    if (reason !== undefined) refused.push({ name, reason });
    else ledger.live[name].accepted = { requested, value: (await read(tester, name)) ?? requested };
  }
  return refused;
}

async function bringInLine(pass: Pass, ledger: Ledger, server: Server): Promise<RefusedSetting[]> {
  // Its own limit: a pod that has yet to be replaced may have less than the spec now gives.
  const limit = server.pod?.spec?.containers[0]?.resources?.limits?.memory;
  const wanted = { ...initialSettings(ledger), ...liveSettings(pass.desired, ledger, limit) };
  const refused: RefusedSetting[] = [];
  for (const [name, value] of Object.entries(wanted)) {
    const running = server.state.settings[name];
    if (running === undefined || running === value) continue;
    const reason = await write(server, name, value);
    if (reason !== undefined) refused.push({ name, reason: `${server.name} says ${reason}` });
  }
  return refused;
}

async function read({ session }: Server, name: string): Promise<string | undefined> {
  return (await session.fields("CONFIG", "GET", name))[name];
}

/** Returns the server's complaint, if it has one. */
async function write(
  { session }: Server,
  name: string,
  value: string,
): Promise<string | undefined> {
  try {
    await session.call("CONFIG", "SET", name, value);
    return undefined;
  } catch (error) {
    if (!(error instanceof Refusal) || !error.message.startsWith("ERR")) throw error;
    return error.message.replace(/^ERR (CONFIG SET failed.*? - )?/, "");
  }
}
