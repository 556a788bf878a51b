export * from "./lists/elements.ts";
export * from "./lists/move.ts";
export * from "./lists/pop.ts";
export * from "./lists/push.ts";
export * from "./lists/search.ts";
