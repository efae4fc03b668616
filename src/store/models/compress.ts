import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';

// The format is stored, and cannot change: JSON, a zero byte, and the weights that were taken out of the JSON. Those are
// whole numbers of 1e-7, zigzag-coded, with all their lowest bytes first, since only the higher ones can be compressed.
const SCALE = 1e7;
const BYTES = 4;
const TAKEN_OUT = '#weights';

const isWeight = (value: unknown): boolean =>
  typeof value === 'number' && Math.abs(value) < 100 && Math.round(value * SCALE) / SCALE === value;

const areWeights = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every(isWeight) && !value.every(Number.isInteger);

/** Any JSON value, without loss. A model's parameters take less than half of what they would as jsonb. */
export function compress(parameters: unknown, quality: number = 10): Buffer {
  const codes: number[] = [];
  const json = JSON.stringify(parameters, (_, value: unknown) => {
    if (!areWeights(value)) return value;
    for (const whole of value.map((weight) => Math.round(weight * SCALE))) codes.push((whole << 1) ^ (whole >> 31));
    return { [TAKEN_OUT]: value.length };
  });
  const planes = Buffer.alloc(BYTES * codes.length);
  for (let byte = 0; byte < BYTES; byte++)
    codes.forEach((code, i) => (planes[byte * codes.length + i] = code >>> (8 * byte)));
  return brotliCompressSync(Buffer.concat([Buffer.from(`${json}\0`), planes]), {
    params: { [constants.BROTLI_PARAM_QUALITY]: quality },
  });
}

export function decompress(compressed: Buffer): unknown {
  const bytes = brotliDecompressSync(compressed);
  const end = bytes.indexOf(0);
  const planes = bytes.subarray(end + 1);
  const count = planes.length / BYTES;
  let next = 0;
  const nextWeight = (): number => {
    let code = 0;
    for (let byte = 0; byte < BYTES; byte++) code |= planes[byte * count + next] << (8 * byte);
    next++;
    return ((code >>> 1) ^ -(code & 1)) / SCALE;
  };
  return JSON.parse(bytes.toString('utf8', 0, end), (_, value: Record<string, number> | null) =>
    value?.[TAKEN_OUT] ? Array.from({ length: value[TAKEN_OUT] }, nextWeight) : value,
  );
}
