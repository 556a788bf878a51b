/** Messages are byte strings. Each becomes exactly one line, whatever text it quotes. */
export interface Log {
  debug(message: string): void;
  verbose(message: string): void;
  notice(message: string): void;
  warning(message: string): void;
}
