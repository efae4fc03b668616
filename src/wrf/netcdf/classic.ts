import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { type Header, parseHeader, type VariableHeader } from './classic-header.js';
import { type NetcdfFile, product, type Variable } from './netcdf-file.js';

const MAX_HEADER_BYTES = 16 * 2 ** 20;

const isRecord = ({ dimensions }: VariableHeader): boolean => dimensions[0]?.size === 0;
/** Of one record, for a record variable. */
const bytesOf = ({ dimensions, type }: VariableHeader): number =>
  product(dimensions.map(({ size }) => size || 1)) * type.bytes;

function readHeader(descriptor: number, fileSize: number): Header {
  for (let length = 2 ** 16; ; length *= 4) {
    const bytes = Buffer.alloc(Math.min(length, fileSize));
    readSync(descriptor, bytes, 0, bytes.length, 0);
    try {
      return parseHeader(bytes);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      if (length >= fileSize) throw new InputError('is truncated or still being written: it ends inside its header');
      if (length >= MAX_HEADER_BYTES) throw new InputError('has a damaged NetCDF header');
    }
  }
}

function variableOf(descriptor: number, header: VariableHeader, records: number, recordBytes: number): Variable {
  const { type } = header;
  const shape = header.dimensions.map(({ size }) => size || records);
  const strides = shape.map((_, i) =>
    i === 0 && isRecord(header) ? recordBytes : product(shape.slice(i + 1)) * type.bytes,
  );
  return {
    shape,
    chunked: false,
    dimensions: () => header.dimensions.map(({ name }) => name),
    attribute: (name) => header.attributes.get(name),
    read(start, count) {
      const bytes = Buffer.allocUnsafe(product(count) * type.bytes);
      let filled = 0;
      const readFrom = (axis: number, position: number): void => {
        const first = position + (start[axis] ?? 0) * (strides[axis] ?? 0);
        const length = product(count.slice(axis)) * type.bytes;
        if (axis < shape.length && length !== count[axis] * strides[axis]) {
          for (let i = 0; i < count[axis]; i++) readFrom(axis + 1, first + i * strides[axis]);
        } else if (readSync(descriptor, bytes, (filled += length) - length, length, first) < length) {
          throw new InputError(`was cut short while ${header.name} was being read`);
        }
      };
      readFrom(0, header.begin);
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      const values = new Float64Array(product(count));
      for (let i = 0; i < values.length; i++) values[i] = type.read(view, i * type.bytes);
      return values;
    },
  };
}

/** Classic, 64-bit offset and CDF-5 files, by positioned reads of just the values asked for. */
export function openClassic(path: string): NetcdfFile {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const header = readHeader(descriptor, size);
    const inRecords = header.variables.filter(isRecord);
    // A lone record variable is not padded.
    const recordBytes = sum(
      inRecords.map((each) => (inRecords.length === 1 ? bytesOf(each) : Math.ceil(bytesOf(each) / 4) * 4)),
    );
    const endOf = (variables: readonly VariableHeader[]): number =>
      Math.max(0, ...variables.map((each) => each.begin + bytesOf(each)));
    const fixedEnd = endOf(header.variables.filter((each) => !isRecord(each)));
    if (size < fixedEnd)
      throw new InputError(`is truncated or still being written: it has ${size} of ${fixedEnd} bytes`);

    const whole = inRecords.length === 0 ? 0 : Math.max(0, Math.floor((size - endOf(inRecords)) / recordBytes) + 1);
    const promised = inRecords.length === 0 ? 0 : (header.records ?? whole);
    const variables = new Map(header.variables.map((each) => [each.name, each]));
    return {
      attribute: (name) => header.attributes.get(name),
      variable(name) {
        const found = variables.get(name);
        return found && variableOf(descriptor, found, Math.min(whole, promised), recordBytes);
      },
      shortfall:
        whole < promised
          ? `is truncated or still being written: ${whole} of its ${promised} frames are whole`
          : undefined,
      close: () => closeSync(descriptor),
    };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}
