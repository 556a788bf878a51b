import type { DebugActions } from "./action.ts";

export const scriptingActions: DebugActions = {};
