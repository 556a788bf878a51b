import type { Category } from "./command.ts";

/** In the order in which Redis lists them. */
export const CATEGORIES: readonly Category[] = [
  "keyspace",
  "read",
  "write",
  "set",
  "sortedset",
  "list",
  "hash",
  "string",
  "bitmap",
  "hyperloglog",
  "geo",
  "stream",
  "pubsub",
  "admin",
  "fast",
  "slow",
  "blocking",
  "dangerous",
  "connection",
  "transaction",
  "scripting",
];

export function categoryNamed(name: string): Category | undefined {
  return CATEGORIES.find((category) => category === name.toLowerCase());
}
