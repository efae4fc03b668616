import { closeSync, openSync, readSync } from 'node:fs';
import { InputError } from '../base/errors.js';

const HEAD_BYTES = 4096;

/** A file's first bytes, by which its format is told. */
export function headOf(path: string): Buffer {
  const head = Buffer.alloc(HEAD_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    const length = readSync(descriptor, head, 0, HEAD_BYTES, 0);
    if (length === 0) throw new InputError('is empty');
    return head.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}
