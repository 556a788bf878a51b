export { commandCommand } from "./introspection/command.ts";
export { latency } from "./introspection/latency.ts";
export { lolwut } from "./introspection/lolwut.ts";
export { module } from "./introspection/module.ts";
export { monitor, slowlog } from "./introspection/traffic.ts";
