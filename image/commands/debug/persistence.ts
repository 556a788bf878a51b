import type { DebugActions } from "./action.ts";

export const persistenceActions: DebugActions = {};
