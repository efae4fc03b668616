import { InputError } from '../../../base/errors.js';

/** Bytes that are fetched only when asked for. */
export interface ByteSource {
  readonly size: number;
  /** Fewer than asked for at the end of the source. */
  readonly read: (offset: number, length: number) => Buffer;
}

export function sourceOf(bytes: Uint8Array): ByteSource {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return { size: buffer.length, read: (offset, length) => buffer.subarray(offset, offset + length) };
}

/** Its message completes the sentence "The field …". */
export class Unreadable extends InputError {}

export const damaged = (cause: string): Unreadable => new Unreadable(`is damaged (${cause})`);
export const unsupported = (what: string): Unreadable => new Unreadable(`has ${what}, which reefcast does not read`);

/** A section's numbers, by the octet numbers of the WMO Manual on Codes, which count from 1. */
export class Octets {
  constructor(readonly bytes: Buffer) {}

  private offsetOf(octet: number, length: number): number {
    if (octet - 1 + length > this.bytes.length) throw damaged(`section ${this.bytes[4]} is too short`);
    return octet - 1;
  }

  unsigned(octet: number, length: number = 1): number {
    return this.bytes.readUIntBE(this.offsetOf(octet, length), length);
  }

  /** GRIB's negative numbers are a sign bit and a magnitude. */
  signed(octet: number, length: number = 1): number {
    const value = this.unsigned(octet, length);
    const sign = 2 ** (8 * length - 1);
    return value >= sign ? sign - value : value;
  }

  float(octet: number): number {
    return this.bytes.readFloatBE(this.offsetOf(octet, 4));
  }

  isMissing(octet: number, length: number = 1): boolean {
    return this.unsigned(octet, length) === 2 ** (8 * length) - 1;
  }

  /** A decimal scale factor, followed by the four octets that it scales. NaN if they are missing. */
  scaled(octet: number): number {
    if (this.isMissing(octet + 1, 4)) return NaN;
    return this.unsigned(octet + 1, 4) / 10 ** (this.isMissing(octet) ? 0 : this.signed(octet));
  }
}
