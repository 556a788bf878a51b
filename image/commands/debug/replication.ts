import type { DebugActions } from "./action.ts";

export const replicationActions: DebugActions = {};
