export { shoalInSync } from "./replication/in-sync.ts";
export * from "./replication/links.ts";
export * from "./replication/roles.ts";
export * from "./replication/shutdown.ts";
export * from "./replication/wait.ts";
