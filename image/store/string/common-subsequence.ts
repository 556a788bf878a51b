/** Bytes that stand together in both strings. */
export interface Match {
  readonly leftStart: number;
  readonly rightStart: number;
  readonly length: number;
}

/** The longest common subsequence, as its runs from the last to the first. */
export function commonSubsequence(left: Buffer, right: Buffer): Match[] {
  const dropsLeft = chooseSteps(left, right);
  const matches: Match[] = [];
  let leftEnd = left.length;
  let rightEnd = right.length;
  while (leftEnd > 0 && rightEnd > 0) {
    let length = 0;
    for (; leftEnd > 0 && rightEnd > 0 && left[leftEnd - 1] === right[rightEnd - 1]; length++) {
      leftEnd--;
      rightEnd--;
    }
    const cell = (leftEnd - 1) * right.length + rightEnd - 1;
    if (length > 0) matches.push({ leftStart: leftEnd, rightStart: rightEnd, length });
    else if (dropsLeft[Math.floor(cell / 8)] & (1 << (cell & 7))) leftEnd--;
    else rightEnd--;
  }
  return matches;
}

/**
 * One bit for each pair of prefixes that end differently: whether it is strictly better to shorten
 * the left one. The way back needs no more, so only one row of lengths is kept.
 */
function chooseSteps(left: Buffer, right: Buffer): Uint8Array {
  const dropsLeft = new Uint8Array(Math.ceil((left.length * right.length) / 8));
  const lengths = new Int32Array(right.length);
  for (let row = 0, cell = 0; row < left.length; row++) {
    let diagonal = 0;
    let best = 0;
    for (let column = 0; column < right.length; column++, cell++) {
      const above = lengths[column];
      if (left[row] === right[column]) {
        best = diagonal + 1;
      } else if (above > best) {
        best = above;
        dropsLeft[Math.floor(cell / 8)] |= 1 << (cell & 7);
      }
      lengths[column] = best;
      diagonal = above;
    }
  }
  return dropsLeft;
}
