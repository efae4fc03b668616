import pg from 'pg';

/** Rows as an array for each column. A null among numbers is NaN. */
export type Columns<Row> = {
  readonly [Name in keyof Row]: readonly (NonNullable<Row[Name]> extends number ? number : Row[Name])[];
};

const { BOOL, FLOAT8, INT4, TIMESTAMPTZ, TEXT, JSONB } = pg.types.builtins;

/** Postgres counts microseconds from here. */
const EPOCH = Date.UTC(2000, 0, 1);
/** The number of dimensions, a flag, the type, the length and the first index: four bytes each. */
const HEADER = { type: 8, length: 12, size: 20 };
const NULL = -1;
const MICROS = 1000;

/** A timestamptz in Postgres's binary form. */
export function timeAt(view: DataView, place: number): number {
  // In two parts, since a double cannot hold the microseconds of every date.
  const high = view.getInt32(place);
  const whole = Math.floor(2 ** 32 / MICROS);
  return EPOCH + high * whole + Math.floor((high * (2 ** 32 % MICROS) + view.getUint32(place + 4)) / MICROS);
}

function numbersIn(view: DataView, type: number, count: number): number[] {
  const values = new Array<number>(count).fill(NaN);
  let place = HEADER.size;
  for (let i = 0; i < count; i++) {
    const size = view.getInt32(place);
    place += 4;
    if (size === NULL) continue;
    if (type === +FLOAT8) values[i] = view.getFloat64(place);
    else if (type === +INT4) values[i] = view.getInt32(place);
    else values[i] = timeAt(view, place);
    place += size;
  }
  return values;
}

function isRepeat(bytes: Buffer, place: number, earlier: number, size: number): boolean {
  for (let i = 0; i < size; i++) if (bytes[place + i] !== bytes[earlier + i]) return false;
  return true;
}

function textsIn(bytes: Buffer, view: DataView, count: number): (string | null)[] {
  const values: (string | null)[] = [];
  // Most columns of text say one word again and again.
  let last = { place: 0, size: NULL, text: '' };
  for (let place = HEADER.size; values.length < count;) {
    const size = view.getInt32(place);
    place += 4;
    if (size === NULL) {
      values.push(null);
      continue;
    }
    if (size !== last.size || !isRepeat(bytes, place, last.place, size))
      last = { place, size, text: bytes.toString('utf8', place, place + size) };
    values.push(last.text);
    place += size;
  }
  return values;
}

export const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const pack = (type: number, count: number, write: (view: DataView, place: number, i: number) => boolean): Buffer => {
  const bytes = Buffer.alloc(HEADER.size + count * 12);
  const view = viewOf(bytes);
  [1, 1, type, count, 1].forEach((field, i) => view.setInt32(4 * i, field));
  let place = HEADER.size;
  for (let i = 0; i < count; i++) {
    const isGiven = write(view, place + 4, i);
    view.setInt32(place, isGiven ? 8 : NULL);
    place += isGiven ? 12 : 4;
  }
  return bytes.subarray(0, place);
};

/** A float8[] in Postgres's binary form, as a parameter. NaN and Infinity become null. */
export const packNumbers = (values: readonly number[]): Buffer =>
  pack(FLOAT8, values.length, (view, place, i) => (view.setFloat64(place, values[i]), Number.isFinite(values[i])));

/** The same for a timestamptz[], of whole milliseconds. */
export const packTimes = (times: readonly number[]): Buffer =>
  pack(TIMESTAMPTZ, times.length, (view, place, i) => {
    // In two parts, as in `timeAt`.
    const since = Math.floor(times[i]) - EPOCH;
    const upper = Math.floor(since / 2 ** 32);
    const micros = (since - upper * 2 ** 32) * MICROS;
    view.setInt32(place, upper * MICROS + Math.floor(micros / 2 ** 32));
    view.setUint32(place + 4, micros % 2 ** 32);
    return Number.isFinite(since);
  });

/** The values of a one-dimensional array in Postgres's binary form, given in base64. Null stands for no rows. */
export function unpackColumn(base64: string | null): unknown[] {
  if (base64 === null) return [];
  const bytes = Buffer.from(base64, 'base64');
  const view = viewOf(bytes);
  const type = view.getInt32(HEADER.type);
  const count = view.getInt32(HEADER.length);
  if ([FLOAT8, INT4, TIMESTAMPTZ].includes(type)) return numbersIn(view, type, count);
  if (type === +TEXT) return textsIn(bytes, view, count);
  if (type === +BOOL) return textsIn(bytes, view, count).map((byte) => byte && byte !== '\0');
  // It begins with the number of its format.
  if (type === +JSONB) return textsIn(bytes, view, count).map((text): unknown => text && JSON.parse(text.slice(1)));
  throw new Error(`a column of type ${type} cannot be unpacked`);
}
