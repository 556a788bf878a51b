import type { Disk } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import { decodeText, isBlankOrComment } from "../config/text-file.ts";
import { readWholeFile, replaceFile } from "../files.ts";
import type { User } from "./user.ts";
import type { Declaration } from "./users.ts";

/** Unlike the configuration, an ACL file has no quoting: a quote can be part of a password. */
export function readAclFile(disk: Disk, path: string): Declaration[] {
  return readLines(disk, path).flatMap((line, index) => {
    if (isBlankOrComment(line)) return [];
    const origin = `${path}:${index + 1}`;
    const [keyword, ...words] = line.match(/[^ \t]+/g) ?? [];
    if (keyword?.toLowerCase() === "user" && words.length > 0) return [{ words, origin }];
    throw new Error(`${origin} should start with user keyword followed by the username.`);
  });
}

export function writeAclFile(disk: Disk, path: string, users: readonly User[]): void {
  const text = users.map((user) => `${user.describe()}\n`).join("");
  replaceFile(disk, path, Buffer.from(text, "latin1"));
}

function readLines(disk: Disk, path: string): string[] {
  try {
    return decodeText(readWholeFile(disk, path));
  } catch (error) {
    throw new Error(`Error loading ACLs, opening file '${path}': ${messageOf(error)}`, {
      cause: error,
    });
  }
}
