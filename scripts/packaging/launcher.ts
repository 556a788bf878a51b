import { assignments, type Program } from "./programs.ts";

/**
 * A script that turns into the program, keeping its process ID. It runs the Node that npm installed
 * with the package, wherever npm put that. `home` is where a copy of the script looks for `dist`.
 */
export function launcher(program: Program, args: readonly string[], home?: string): string {
  const bundle = `"$dist/lib/${program.name}.mjs"`;
  const start = [...assignments(program), 'exec "$node"', ...program.nodeFlags, bundle];
  const fallback = home === undefined ? "" : `[ -f ${bundle} ] || dist=${quoted(home)}\n`;
  return `#!/bin/sh
self=$0
case $self in /*/dist/bin/*) [ ! -L "$self" ] ;; *) false ;; esac || self=$(readlink -f "$self")
dist=\${self%/*/*}
${fallback}node=node
folder=$dist
while [ -n "$folder" ]; do
  folder=\${folder%/*}
  for found in "$folder"/node_modules/node-*-*64/bin/node; do
    [ -x "$found" ] && node=$found && break 2
  done
done
${[...start, '"$@"', ...args].join(" ")}
`;
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", String.raw`'\''`)}'`;
}
