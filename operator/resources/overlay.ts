import { isRecord } from "../support.ts";

/** Lays a user's changes over ours. Maps merge, as do lists of named items. Null removes. */
export function overlay<T>(base: T, changes: unknown): T {
  if (changes === undefined) return base;
  if (changes === null) return undefined as T;
  if (isRecord(base) && isRecord(changes)) {
    const keys = new Set([...Object.keys(base), ...Object.keys(changes)]);
    return Object.fromEntries([...keys].map((key) => [key, overlay(base[key], changes[key])])) as T;
  }
  if (!isNamedList(base) || !isNamedList(changes)) return changes as T;
  const merged = base.map((item) =>
    overlay(
      item,
      changes.find(({ name }) => name === item.name),
    ),
  );
  return [
    ...merged,
    ...changes.filter((item) => !base.some(({ name }) => name === item.name)),
  ] as T;
}

function isNamedList(value: unknown): value is { name: string }[] {
  return Array.isArray(value) && value.every((item) => typeof item?.name === "string");
}
