/** Items from `oldStart` up to `oldEnd` are replaced by those from `newStart` up to `newEnd`. */
export interface Edit {
  oldStart: number;
  oldEnd: number;
  newStart: number;
  newEnd: number;
}

/** Two sequences in which equal items have equal numbers, each below `kinds`. */
export interface Sequences {
  old: Int32Array;
  fresh: Int32Array;
  kinds: number;
}

/** A 1 for each item that the two sequences share. The nth of one side pairs with the nth of the other. */
export interface Kept {
  old: Uint8Array;
  fresh: Uint8Array;
}

export function numberItems(old: string[], fresh: string[]): Sequences {
  const numbers = new Map<string, number>();
  const numberOf = (item: string): number => {
    let number = numbers.get(item);
    if (number === undefined) numbers.set(item, (number = numbers.size));
    return number;
  };
  return {
    old: new Int32Array(old.map(numberOf)),
    fresh: new Int32Array(fresh.map(numberOf)),
    kinds: numbers.size,
  };
}

export function keep(kept: Kept, oldStart: number, newStart: number, length: number): void {
  kept.old.fill(1, oldStart, oldStart + length);
  kept.fresh.fill(1, newStart, newStart + length);
}

export function editsBetween({ old, fresh }: Kept): Edit[] {
  const edits: Edit[] = [];
  for (let oldEnd = 0, newEnd = 0; oldEnd < old.length || newEnd < fresh.length; oldEnd++, newEnd++) {
    const [oldStart, newStart] = [oldEnd, newEnd];
    while (old[oldEnd] === 0) oldEnd++;
    while (fresh[newEnd] === 0) newEnd++;
    if (oldEnd > oldStart || newEnd > newStart) edits.push({ oldStart, oldEnd, newStart, newEnd });
  }
  return edits;
}
