import type { Fields } from "./session.ts";

/** Which versions of its mounted Secrets a server or a Sentinel has in force. */
export interface LoadedFiles {
  readonly users: string | undefined;
  readonly certificates: string | undefined;
}

export function loadedFilesIn(info: Fields): LoadedFiles {
  return { users: info.shoal_aclfile_revision, certificates: info.shoal_tls_sha256 };
}
