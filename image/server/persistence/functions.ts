/** Where function libraries live, as the source that FUNCTION LOAD takes. Scripting supplies it. */
export interface FunctionStore {
  sources(): readonly string[];
  /** Installs these in place of all others. If it throws, nothing has changed. */
  replace(sources: readonly string[]): void;
}

/** Holds libraries without running them, so that they pass from a loaded file to the next saved. */
export class StoredFunctions implements FunctionStore {
  #sources: readonly string[] = [];

  sources(): readonly string[] {
    return this.#sources;
  }

  replace(sources: readonly string[]): void {
    this.#sources = sources;
  }
}
