export const TEMPLATE = "template";

/** A cluster at rest: its objects by kind, and its servers' replies by address and command. */
export interface Recording {
  readonly objects: Record<string, any[]>;
  readonly replies: Record<string, unknown>;
}

/** The same value, for the cluster with this number. */
export function copyFor(index: number, value: unknown) {
  const text = JSON.stringify(value)
    .replaceAll(TEMPLATE + "-", `cluster${index}-`)
    .replace(new RegExp(`"${TEMPLATE}"(?!:)`, "g"), `"cluster${index}"`)
    .replaceAll(`=${TEMPLATE}`, `=cluster${index}`)
    .replaceAll("198.18.0.", `2001:db8:${index}::`);
  return JSON.parse(text);
}

/** Undoes `copyFor` on an address. */
export function originOf(host: string) {
  const [, index, last] = /^2001:db8:(\d+)::(\d+)$/.exec(host)!;
  return { index: Number(index), host: `198.18.0.${last}` };
}
