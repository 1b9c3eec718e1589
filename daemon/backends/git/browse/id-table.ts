import { randomInt } from 'node:crypto';

/** Random hash factors, so that nobody can craft commits whose ids collide in the table. */
const [FIRST_FACTOR, SECOND_FACTOR] = [randomInt(2 ** 32) | 1, randomInt(2 ** 32) | 1];

/** `array`, or a longer copy if it is shorter than `length`. */
export function withRoom(array: Uint32Array, length: number): Uint32Array {
  if (length <= array.length) return array;
  const longer = new Uint32Array(Math.ceil(length * 1.5));
  longer.set(array);
  return longer;
}

/** Numbers object ids in the order they are added, in about 30 bytes for each. */
export class IdTable {
  readonly idBytes: number;
  count = 0;
  readonly #width: number;
  #words: Uint32Array;
  /** Open addressing, at most half full. A slot holds a number plus 1, or 0. */
  #slots: Uint32Array;
  readonly #sought: Uint32Array;
  readonly #soughtBytes: Buffer;

  constructor(idBytes: number, capacity = 0) {
    this.idBytes = idBytes;
    this.#width = idBytes / 4;
    this.#words = new Uint32Array(capacity * this.#width);
    this.#slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * capacity + 2)));
    this.#sought = new Uint32Array(this.#width);
    this.#soughtBytes = Buffer.from(this.#sought.buffer);
  }

  get byteLength(): number {
    return this.#words.byteLength + this.#slots.byteLength;
  }

  clone(): IdTable {
    const copy = new IdTable(this.idBytes);
    copy.count = this.count;
    copy.#words = this.#words.slice();
    copy.#slots = this.#slots.slice();
    return copy;
  }

  idOf(number: number): string {
    return Buffer.from(this.#words.buffer, number * this.idBytes, this.idBytes).toString('hex');
  }

  /** -1 if it is not here. */
  find(id: string): number {
    if (id.length !== 2 * this.idBytes || this.#soughtBytes.write(id, 'hex') !== this.idBytes) return -1;
    return this.#slots[this.#slotFor(this.#sought, 0)]! - 1;
  }

  /** The only id that starts with these hex digits, or -1. */
  findByPrefix(prefix: string): number {
    const digits = Math.min(prefix.length, 8);
    const wanted = parseInt(prefix.slice(0, digits), 16);
    const view = new DataView(this.#words.buffer);
    let found = -1;
    for (let number = 0; number < this.count; number++) {
      if (view.getUint32(number * this.idBytes) >>> (32 - 4 * digits) !== wanted) continue;
      if (!this.idOf(number).startsWith(prefix)) continue;
      if (found >= 0) return -1;
      found = number;
    }
    return found;
  }

  /** Its number, new or not. */
  add(id: string): number {
    const known = this.find(id);
    return known >= 0 ? known : this.#append(this.#sought, 0);
  }

  /** For an id that is not here yet. */
  addFrom(other: IdTable, number: number): void {
    this.#append(other.#words, number * this.#width);
  }

  #append(words: Uint32Array, start: number): number {
    const number = this.count++;
    const width = this.#width;
    this.#words = withRoom(this.#words, this.count * width);
    for (let word = 0; word < width; word++) this.#words[number * width + word] = words[start + word]!;
    const isFull = 2 * this.count > this.#slots.length;
    if (isFull) this.#slots = new Uint32Array(2 * this.#slots.length);
    for (let each = isFull ? 0 : number; each <= number; each++)
      this.#slots[this.#slotFor(this.#words, each * width)] = each + 1;
    return number;
  }

  /** The slot that holds this id, or else the free one where it belongs. */
  #slotFor(words: Uint32Array, start: number): number {
    const width = this.#width;
    const mask = this.#slots.length - 1;
    const hash = Math.imul(words[start]!, FIRST_FACTOR) + Math.imul(words[start + 1]!, SECOND_FACTOR);
    for (let slot = hash >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const held = this.#slots[slot]!;
      if (held === 0) return slot;
      let word = 0;
      while (word < width && this.#words[(held - 1) * width + word] === words[start + word]) word++;
      if (word === width) return slot;
    }
  }
}
