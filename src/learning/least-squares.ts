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
  rows.forEach((row, r) => {
    for (let i = 0; i < size; i++) {
      const value = weights[r] * row[i];
      moment[i] += value * target[r];
      for (let j = 0; j <= i; j++) gram[i * size + j] += value * row[j];
    }
  });
  const matrix = new Matrix(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < i; j++) matrix.set(i, j, gram[i * size + j]).set(j, i, gram[i * size + j]);
    matrix.set(i, i, gram[i * size + i] + ridge);
  }
  return new CholeskyDecomposition(matrix).solve(Matrix.columnVector(moment)).to1DArray();
}
