export * from "./sets/algebra.ts";
export * from "./sets/members.ts";
