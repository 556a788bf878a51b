import type { Desired } from "../desired.ts";
import type { Objects } from "../kube/api.ts";
import { liveSettings } from "../settings/effective.ts";
import { formatSettings } from "../settings/file.ts";
import { type Ledger, LEDGER_KEY } from "../settings/ledger.ts";
import { metadataOf } from "./metadata.ts";

export const CONFIG_FILE = "server.conf";

/** What can change while a server runs. The rest is in its arguments. */
export function buildConfigMap(desired: Desired, ledger: Ledger): Objects["ConfigMap"] {
  const settings = { ...liveSettings(desired, ledger, desired.resources?.limits?.memory) };
  if (desired.durability === "Async") delete settings["shoal-durability"];
  return {
    metadata: metadataOf(desired, desired.names.config),
    data: {
      [CONFIG_FILE]: formatSettings(settings),
      [LEDGER_KEY]: JSON.stringify({ ...ledger, atStart: desired.settings.atStart }),
    },
  };
}
