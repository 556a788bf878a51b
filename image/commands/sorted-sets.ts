export { zadd, zincrby } from "./sorted-sets/add.ts";
export * from "./sorted-sets/algebra.ts";
export * from "./sorted-sets/members.ts";
export * from "./sorted-sets/pop.ts";
export * from "./sorted-sets/ranges.ts";
