import { z } from "zod";

const account = z.object({
  name: z.string(),
  /** SHA-256 of the current password. */
  hash: z.string(),
  /** The last rules that a server accepted. The `default` user's are ours, and not stored. */
  rules: z.string().optional(),
  /** Earlier passwords that still work, each since every pod has had its successor. */
  retiring: z.array(z.object({ hash: z.string(), sinceMs: z.number().optional() })),
});

const accountsFile = z.object({ version: z.literal(1), accounts: z.array(account) });

/** A user that clients sign in as. It is stored, so an overlap outlasts the operator's process. */
export type Account = z.output<typeof account>;

export interface Overlap {
  readonly nowMs: number;
  readonly lengthMs: number;
  /** Whether every pod has loaded the accounts as they were last stored. */
  readonly isLoaded: boolean;
}

const MOST_RETIRING = 8;

/** The passwords that should still work beside `hash`. */
export function retiringAfter(
  last: Account | undefined,
  hash: string,
  { nowMs, lengthMs, isLoaded }: Overlap,
): Account["retiring"] {
  if (last === undefined || lengthMs === 0) return [];
  const earlier = last.retiring
    .map((it) => ({ ...it, sinceMs: it.sinceMs ?? (isLoaded ? nowMs : undefined) }))
    .filter(({ sinceMs = nowMs }) => nowMs < sinceMs + lengthMs);
  return [...earlier, { hash: last.hash }].filter((it) => it.hash !== hash).slice(-MOST_RETIRING);
}

export function formatAccounts(accounts: readonly Account[]): string {
  return JSON.stringify({ version: 1, accounts });
}

/** None if the text was damaged by hand. They are then made anew from the spec. */
export function parseAccounts(text = ""): Account[] {
  try {
    return accountsFile.parse(JSON.parse(text)).accounts;
  } catch {
    return [];
  }
}
