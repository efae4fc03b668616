// AssemblyScript. The ELM's hidden layer and Gram matrix in 16-bit fixed point, eight rows an instruction.
// Integer sums are exact, so the matrix is positive semi-definite however collinear the columns are, and the same on
// every machine. src/learning/kernel.ts owns the memory and states the scales.

// 496 products of two 11-bit values fit in an i32, and a block of this height stays in the first-level cache.
const BLOCK_ROWS: i32 = 496;
const COLUMN: usize = <usize>BLOCK_ROWS * 2;

export function heapBase(): usize {
  return __heap_base;
}

export function blockRows(): i32 {
  return BLOCK_ROWS;
}

// Pairs up the input columns, so that one dot instruction applies two weights.
function interleave(inputs: usize, stride: usize, pairCount: i32, bytes: usize, pairs: usize): void {
  for (let row: usize = 0; row < bytes; row += 16) {
    let column = inputs + row;
    for (let pair = 0; pair < pairCount; pair++, column += 2 * stride, pairs += 32) {
      const a = v128.load(column);
      const b = v128.load(column + stride);
      v128.store(pairs, i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11));
      v128.store(pairs, i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15), 16);
    }
  }
}

function activate(low: v128, high: v128, rootWeight: v128): v128 {
  const narrow = i16x8.narrow_i32x4_s(i32x4.shr_s(low, 10), i32x4.shr_s(high, 10));
  const half = i16x8.max_s(narrow, i16x8.splat(-32767));
  const bend = i16x8.q15mulr_sat_s(half, i16x8.sub(i16x8.splat(32767), i16x8.abs(half)));
  return i16x8.q15mulr_sat_s(i16x8.add_sat_s(half, bend), rootWeight);
}

// Four units at a time. `layer` holds, for each four: their biases, then their weights for each pair of inputs.
function hiddenLayer(
  pairs: usize,
  pairCount: i32,
  layer: usize,
  hidden: i32,
  roots: usize,
  bytes: usize,
  block: usize,
): void {
  const groupBytes = <usize>(pairCount + 1) * 16;
  for (let unit = 0; unit < hidden; unit += 4, layer += groupBytes, block += 4 * COLUMN) {
    let x = pairs;
    const end = layer + groupBytes;
    for (let row: usize = 0; row < bytes; row += 16) {
      let a0 = v128.load32_splat(layer),
        a1 = v128.load32_splat(layer, 4),
        a2 = v128.load32_splat(layer, 8),
        a3 = v128.load32_splat(layer, 12);
      let b0 = a0,
        b1 = a1,
        b2 = a2,
        b3 = a3;
      for (let at = layer + 16; at < end; at += 16, x += 32) {
        const low = v128.load(x);
        const high = v128.load(x, 16);
        let w = v128.load32_splat(at);
        a0 = i32x4.add(a0, i32x4.dot_i16x8_s(low, w));
        b0 = i32x4.add(b0, i32x4.dot_i16x8_s(high, w));
        w = v128.load32_splat(at, 4);
        a1 = i32x4.add(a1, i32x4.dot_i16x8_s(low, w));
        b1 = i32x4.add(b1, i32x4.dot_i16x8_s(high, w));
        w = v128.load32_splat(at, 8);
        a2 = i32x4.add(a2, i32x4.dot_i16x8_s(low, w));
        b2 = i32x4.add(b2, i32x4.dot_i16x8_s(high, w));
        w = v128.load32_splat(at, 12);
        a3 = i32x4.add(a3, i32x4.dot_i16x8_s(low, w));
        b3 = i32x4.add(b3, i32x4.dot_i16x8_s(high, w));
      }
      const root = v128.load(roots + row);
      v128.store(block + row, inline.always(activate(a0, b0, root)));
      v128.store(block + row, inline.always(activate(a1, b1, root)), COLUMN);
      v128.store(block + row, inline.always(activate(a2, b2, root)), 2 * COLUMN);
      v128.store(block + row, inline.always(activate(a3, b3, root)), 3 * COLUMN);
    }
  }
}

// Adds the lane sums of four accumulators to four neighbouring cells.
function addSums(cells: usize, a: v128, b: v128, c: v128, d: v128): void {
  const ab = i32x4.add(i32x4.shuffle(a, b, 0, 4, 1, 5), i32x4.shuffle(a, b, 2, 6, 3, 7));
  const cd = i32x4.add(i32x4.shuffle(c, d, 0, 4, 1, 5), i32x4.shuffle(c, d, 2, 6, 3, 7));
  const left = i32x4.add(ab, i32x4.shuffle(ab, ab, 2, 3, 2, 3));
  const right = i32x4.add(cd, i32x4.shuffle(cd, cd, 2, 3, 2, 3));
  v128.store(cells, f64x2.add(v128.load(cells), f64x2.convert_low_i32x4_s(left)));
  v128.store(cells, f64x2.add(v128.load(cells, 16), f64x2.convert_low_i32x4_s(right)), 16);
}

// The lower triangle, in tiles of two by four.
function addGram(block: usize, size: i32, bytes: usize, gram: usize, width: i32): void {
  for (let i = 0; i < size; i += 2) {
    for (let j = 0; j <= i + 1; j += 4) {
      let a0 = i32x4.splat(0);
      let a1 = a0,
        a2 = a0,
        a3 = a0,
        b0 = a0,
        b1 = a0,
        b2 = a0,
        b3 = a0;
      let p = block + <usize>i * COLUMN;
      let q = block + <usize>j * COLUMN;
      const end = p + bytes;
      do {
        const upper = v128.load(p);
        const lower = v128.load(p, COLUMN);
        let other = v128.load(q);
        a0 = i32x4.add(a0, i32x4.dot_i16x8_s(upper, other));
        b0 = i32x4.add(b0, i32x4.dot_i16x8_s(lower, other));
        other = v128.load(q, COLUMN);
        a1 = i32x4.add(a1, i32x4.dot_i16x8_s(upper, other));
        b1 = i32x4.add(b1, i32x4.dot_i16x8_s(lower, other));
        other = v128.load(q, 2 * COLUMN);
        a2 = i32x4.add(a2, i32x4.dot_i16x8_s(upper, other));
        b2 = i32x4.add(b2, i32x4.dot_i16x8_s(lower, other));
        other = v128.load(q, 3 * COLUMN);
        a3 = i32x4.add(a3, i32x4.dot_i16x8_s(upper, other));
        b3 = i32x4.add(b3, i32x4.dot_i16x8_s(lower, other));
        p += 16;
        q += 16;
      } while (p < end);
      const cells = gram + <usize>(i * width + j) * 8;
      inline.always(addSums(cells, a0, a1, a2, a3));
      inline.always(addSums(cells + <usize>width * 8, b0, b1, b2, b3));
    }
  }
}

/** The Gram matrix of [hidden units, `direct` inputs, 1, target] over rows `from` to `to`, both multiples of eight. */
export function gramMatrix(
  inputs: usize,
  stride: usize,
  inputCount: i32,
  direct: i32,
  roots: usize,
  target: usize,
  layer: usize,
  hidden: i32,
  from: i32,
  to: i32,
  pairs: usize,
  block: usize,
  gram: usize,
  width: i32,
): void {
  memory.fill(gram, 0, <usize>(width * width) * 8);
  const pairCount = (inputCount + 1) >> 1;
  const blocks = (to - from + BLOCK_ROWS - 1) / BLOCK_ROWS;
  const height = blocks > 0 ? (((to - from) / 8 + blocks - 1) / blocks) * 8 : 8;
  for (let start = from; start < to; start += height) {
    const skip = <usize>start * 2;
    const bytes = <usize>min(height, to - start) * 2;
    interleave(inputs + skip, stride, pairCount, bytes, pairs);
    hiddenLayer(pairs, pairCount, layer, hidden, roots + skip, bytes, block);
    let column = block + <usize>hidden * COLUMN;
    for (let input = 0; input < direct; input++, column += COLUMN) {
      const source = inputs + <usize>input * stride + skip;
      for (let row: usize = 0; row < bytes; row += 16) {
        v128.store(column + row, i16x8.q15mulr_sat_s(v128.load(source + row), v128.load(roots + skip + row)));
      }
    }
    memory.copy(column, roots + skip, bytes);
    memory.copy(column + COLUMN, target + skip, bytes);
    addGram(block, hidden + direct + 2, bytes, gram, width);
  }
}

function dot(a: usize, b: usize, length: i32): f64 {
  let total = f64x2.splat(0);
  const end = a + <usize>(length & ~1) * 8;
  for (; a < end; a += 16, b += 16) total = f64x2.add(total, f64x2.mul(v128.load(a), v128.load(b)));
  const rest = length & 1 ? load<f64>(a) * load<f64>(b) : 0;
  return f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1) + rest;
}

/** Ridge solve by Cholesky, in place. The target is row `size` of the matrix; the answer goes to `beta`. */
export function solve(matrix: usize, size: i32, width: i32, penalties: usize, beta: usize): void {
  const rowBytes = <usize>width * 8;
  for (let j = 0; j < size; j++) {
    const pivotRow = matrix + <usize>j * rowBytes;
    const column = <usize>j * 8;
    const penalty = load<f64>(penalties + column);
    // A pivot cannot truly fall below its penalty; rounding must not take it there.
    const inverse = 1 / sqrt(max(load<f64>(pivotRow + column) - dot(pivotRow, pivotRow, j), 0) + penalty);
    store<f64>(pivotRow + column, inverse);
    for (let i = j + 1, row = pivotRow + rowBytes; i <= size; i++, row += rowBytes) {
      store<f64>(row + column, (load<f64>(row + column) - inline.always(dot(row, pivotRow, j))) * inverse);
    }
  }
  memory.copy(beta, matrix + <usize>size * rowBytes, <usize>size * 8);
  for (let j = size - 1; j >= 0; j--) {
    const row = matrix + <usize>j * rowBytes;
    const column = <usize>j * 8;
    const value = load<f64>(beta + column) * load<f64>(row + column);
    store<f64>(beta + column, value);
    for (let at: usize = 0; at < column; at += 8)
      store<f64>(beta + at, load<f64>(beta + at) - value * load<f64>(row + at));
  }
}

/** The squared error of every fold under the fit on the others, from the folds' Gram matrices alone. */
export function crossValidate(grams: usize, folds: i32, size: i32, width: i32, penalties: usize, beta: usize): f64 {
  const bytes = <usize>(width * width) * 8;
  const total = grams + <usize>folds * bytes;
  const rest = total + bytes;
  memory.copy(total, grams, bytes);
  for (let gram = grams + bytes; gram < total; gram += bytes) {
    for (let at: usize = 0; at < bytes; at += 16)
      v128.store(total + at, f64x2.add(v128.load(total + at), v128.load(gram + at)));
  }
  let error: f64 = 0;
  for (let gram = grams; gram < total; gram += bytes) {
    for (let at: usize = 0; at < bytes; at += 16)
      v128.store(rest + at, f64x2.sub(v128.load(total + at), v128.load(gram + at)));
    solve(rest, size, width, penalties, beta);
    store<f64>(beta + <usize>size * 8, -1);
    for (let i = 0; i <= size; i++) {
      const row = gram + <usize>(i * width) * 8;
      const value = load<f64>(beta + <usize>i * 8);
      error += value * (2 * dot(row, beta, i) + value * load<f64>(row + <usize>i * 8));
    }
  }
  return max(error, 0);
}
