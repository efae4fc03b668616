/** A list of numbers that grows outside the heap, which the collector would otherwise let swell to several times its size. */
export class NumberColumn {
  private numbers = new Float64Array(64);
  private length = 0;

  push(value: number): void {
    if (this.length === this.numbers.length) {
      const grown = new Float64Array(Math.ceil(1.5 * this.length));
      grown.set(this.numbers);
      this.numbers = grown;
    }
    this.numbers[this.length++] = value;
  }

  get values(): Float64Array {
    return this.numbers.subarray(0, this.length);
  }
}
