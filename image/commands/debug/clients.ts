import type { DebugActions } from "./action.ts";

export const clientsActions: DebugActions = {};
