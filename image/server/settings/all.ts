import { accessSettings } from "./access.ts";
import { clusterSettings } from "./cluster.ts";
import { diagnosticsSettings } from "./diagnostics.ts";
import { durabilitySettings } from "./durability.ts";
import { encodingSettings } from "./encodings.ts";
import { importSettings } from "./imports.ts";
import { memorySettings } from "./memory.ts";
import { networkSettings } from "./network.ts";
import { persistenceSettings } from "./persistence.ts";
import { podSettings } from "./pod.ts";
import { processSettings } from "./process.ts";
import { replicationSettings } from "./replication.ts";
import { scriptingSettings } from "./scripting.ts";
import { sentinelSettings } from "./sentinel.ts";
import { shutdownSettings } from "./shutdown.ts";
import { tlsSettings } from "./tls.ts";

export const allSettings = {
  ...accessSettings,
  ...clusterSettings,
  ...diagnosticsSettings,
  ...durabilitySettings,
  ...encodingSettings,
  ...importSettings,
  ...memorySettings,
  ...networkSettings,
  ...persistenceSettings,
  ...podSettings,
  ...processSettings,
  ...replicationSettings,
  ...scriptingSettings,
  ...sentinelSettings,
  ...shutdownSettings,
  ...tlsSettings,
};

export type SettingName = keyof typeof allSettings;

/** The current values. Parts read them when they need them, so CONFIG SET acts at once. */
export type Settings = { readonly [Name in SettingName]: (typeof allSettings)[Name]["initial"] };
