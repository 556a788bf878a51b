/** For commands that manage the server or a connection: always available, but not to scripts. */
export const MANAGEMENT = ["noscript", "loading", "stale"] as const;
export const ADMIN = ["admin", ...MANAGEMENT] as const;

/** The same, for those that a Sentinel has too. */
export const MANAGEMENT_WITH_SENTINEL = [...MANAGEMENT, "sentinel"] as const;
export const ADMIN_WITH_SENTINEL = [...ADMIN, "sentinel"] as const;
