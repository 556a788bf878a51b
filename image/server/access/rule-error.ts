/** An ACL rule that cannot be applied. The message never quotes the rule, which may be a password. */
export class RuleError extends Error {}

export const badSyntax = new RuleError("Syntax error");
export const unknownName = new RuleError("Unknown command or category name in ACL");

/** Rules are stored as words on a line, so no name or pattern may hold a separator. */
export function hasSeparator(text: string): boolean {
  return text.includes("\0") || /[ \t\n\v\f\r]/.test(text);
}
