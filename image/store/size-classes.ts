/** Larger blocks get a page of their own. */
export const MAX_SLAB_BLOCK_BYTES = 32 * 1024;

/** Steps of 8 bytes up to 128, then eight steps to each doubling: at most an eighth is wasted. */
export const CLASS_BYTES: readonly number[] = listClasses();

const CLASS_BY_EIGHTHS = indexClasses();

export function sizeClassOf(byteLength: number): number {
  return CLASS_BY_EIGHTHS[(byteLength + 7) >> 3];
}

/** The size of the block that a request for `byteLength` gets. */
export function blockBytesFor(byteLength: number): number {
  if (byteLength > MAX_SLAB_BLOCK_BYTES) return Math.ceil(byteLength / 8) * 8;
  return CLASS_BYTES[sizeClassOf(byteLength)];
}

function listClasses(): number[] {
  const sizes: number[] = [];
  for (
    let size = 8;
    size <= MAX_SLAB_BLOCK_BYTES;
    size += Math.max(8, 1 << (28 - Math.clz32(size)))
  ) {
    sizes.push(size);
  }
  return sizes;
}

function indexClasses(): Uint8Array {
  const classes = new Uint8Array(MAX_SLAB_BLOCK_BYTES / 8 + 1);
  CLASS_BYTES.forEach((size, sizeClass) => classes.fill(sizeClass + 1, size / 8 + 1));
  return classes;
}
