import { CholeskyDecomposition, Matrix } from 'ml-matrix';

/** Minimises Σ weight·(row·β − target)² + ridge·|β|², in float64. */
export function ridgeSolve(
  rows: readonly ArrayLike<number>[],
  target: ArrayLike<number>,
  weights: ArrayLike<number>,
  ridge: number,
): number[] {
  const size = rows[0].length;
  const gram = new Float64Array(size * size);
  const moment = new Float64Array(size);
  // Two rows a pass halve the trips through the Gram matrix.
  for (let r = 0; r < rows.length; r += 2) {
    const next = Math.min(r + 1, rows.length - 1);
    const first = rows[r];
    const second = rows[next];
    const secondWeight = next > r ? weights[next] : 0;
    for (let i = 0; i < size; i++) {
      const a = weights[r] * first[i];
      const b = secondWeight * second[i];
      moment[i] += a * target[r] + b * target[next];
      for (let j = 0, at = i * size; j <= i; j++, at++) gram[at] += a * first[j] + b * second[j];
    }
  }
  const matrix = new Matrix(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) matrix.set(i, j, gram[i * size + j]).set(j, i, gram[i * size + j]);
    matrix.set(i, i, gram[i * size + i] + ridge);
  }
  return new CholeskyDecomposition(matrix).solve(Matrix.columnVector(moment)).to1DArray();
}
