import { closeSync, openSync, writeSync } from 'node:fs';
import { range, sum } from '../base/numbers.js';
import { product } from '../nwp/netcdf/netcdf-file.js';

type Attributes = Readonly<Record<string, string | number>>;

export interface RecordVariable {
  /** After the record dimension, Time. */
  readonly dimensions: readonly string[];
  readonly attributes?: Attributes;
  /** One record's values: text, or floats in row-major order. */
  readonly values: (record: number) => string | Float32Array;
}

export interface NetcdfContents {
  /** 1 is classic, 2 has 64-bit offsets, 5 has 64-bit counts too. */
  readonly version: 1 | 2 | 5;
  readonly records: number;
  readonly dimensions: Readonly<Record<string, number>>;
  readonly attributes: Attributes;
  readonly variables: Readonly<Record<string, RecordVariable>>;
}

// The classic format's codes for types, and for the lists of its header.
const CHAR = 2;
const FLOAT = 5;
const TAGS = { dimensions: 10, variables: 11, attributes: 12 };

const padded = (bytes: Buffer): Buffer =>
  bytes.length % 4 === 0 ? bytes : Buffer.concat([bytes, Buffer.alloc(4 - (bytes.length % 4))]);
const encode = (values: string | Float32Array): Buffer =>
  padded(typeof values === 'string' ? Buffer.from(values) : Buffer.from(values.slice().buffer).swap32());

function integer(value: number, width: 4 | 8): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return bytes.subarray(8 - width);
}

function header({ version, records, dimensions, attributes, variables }: NetcdfContents, begin: number): Buffer {
  const count = (value: number): Buffer => integer(value, version === 5 ? 8 : 4);
  const name = (text: string): Buffer[] => [count(Buffer.byteLength(text)), encode(text)];
  const list = (tag: number, items: readonly Buffer[][]): Buffer[] => [
    integer(items.length > 0 ? tag : 0, 4),
    count(items.length),
    ...items.flat(),
  ];
  const attribute = ([key, value]: [string, string | number]): Buffer[] =>
    typeof value === 'string'
      ? [...name(key), integer(CHAR, 4), ...name(value)]
      : [...name(key), integer(FLOAT, 4), count(1), encode(Float32Array.of(value))];
  const sizes = { Time: 0, ...dimensions };

  const entries = Object.entries(variables).map(([key, variable]) => {
    const isText = typeof variable.values(0) === 'string';
    const bytes = Math.ceil((product(variable.dimensions.map((each) => dimensions[each])) * (isText ? 1 : 4)) / 4) * 4;
    return { key, variable, isText, bytes };
  });
  const described = entries.map(({ key, variable, isText, bytes }, i) => [
    ...name(key),
    count(variable.dimensions.length + 1),
    ...['Time', ...variable.dimensions].map((each) => count(Object.keys(sizes).indexOf(each))),
    ...list(TAGS.attributes, Object.entries(variable.attributes ?? {}).map(attribute)),
    integer(isText ? CHAR : FLOAT, 4),
    count(bytes),
    integer(begin + sum(entries.slice(0, i).map((each) => each.bytes)), version === 1 ? 4 : 8),
  ]);
  return Buffer.concat([
    Buffer.from([...Buffer.from('CDF'), version]),
    count(records),
    ...list(
      TAGS.dimensions,
      Object.entries(sizes).map(([key, size]) => [...name(key), count(size)]),
    ),
    ...list(TAGS.attributes, Object.entries(attributes).map(attribute)),
    ...list(TAGS.variables, described),
  ]);
}

/** Writes a classic NetCDF file laid out as WRF's are, with every variable along Time. */
export function writeNetcdf(path: string, contents: NetcdfContents): void {
  const descriptor = openSync(path, 'w');
  try {
    writeSync(descriptor, header(contents, header(contents, 0).length));
    for (const record of range(contents.records)) {
      for (const { values } of Object.values(contents.variables)) writeSync(descriptor, encode(values(record)));
    }
  } finally {
    closeSync(descriptor);
  }
}
