import type { DebugActions } from "./action.ts";

export const clusterActions: DebugActions = {};
