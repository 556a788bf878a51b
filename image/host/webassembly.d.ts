// TypeScript declares WebAssembly only together with the DOM, and without stack switching.
declare namespace WebAssembly {
  class Module {
    constructor(bytes: Uint8Array);
    static imports(module: Module): { module: string; name: string }[];
  }

  class Instance {
    constructor(module: Module, imports: Record<string, Record<string, unknown>>);
    readonly exports: Record<string, unknown>;
  }

  class Memory {
    readonly buffer: ArrayBuffer;
    grow(pages: number): number;
  }

  class Table {
    constructor(descriptor: { element: "anyfunc"; initial: number });
    readonly length: number;
    get(index: number): unknown;
    set(index: number, value: unknown): void;
    grow(count: number, value?: unknown): number;
  }

  class Suspending {
    constructor(wait: () => Promise<void>);
  }

  function promising<Args extends unknown[]>(
    code: (...args: Args) => void,
  ): (...args: Args) => Promise<void>;
}
