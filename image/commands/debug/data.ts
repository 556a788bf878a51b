import type { DebugActions } from "./action.ts";

export const dataActions: DebugActions = {};
