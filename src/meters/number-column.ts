type Numbers = Float32Array | Float64Array;

/** A list of numbers that grows outside the heap. Single precision holds a line's number, or a zone's offset, exactly. */
export class NumberColumn {
  private numbers: Numbers;
  private length = 0;

  constructor(private readonly kind: new (length: number) => Numbers = Float64Array) {
    this.numbers = new kind(64);
  }

  push(value: number): void {
    if (this.length === this.numbers.length) {
      const grown = new this.kind(Math.ceil(1.5 * this.length));
      grown.set(this.numbers);
      this.numbers = grown;
    }
    this.numbers[this.length++] = value;
  }

  get values(): ArrayLike<number> & Iterable<number> {
    return this.numbers.subarray(0, this.length);
  }
}
