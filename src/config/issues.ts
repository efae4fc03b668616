import type { z } from 'zod';
import { unique } from '../base/collections.js';
import { InputError } from '../base/errors.js';

type Issue = z.core.$ZodIssue;
export type Path = readonly PropertyKey[];

const MOST_SHOWN = 5;
const EXPECTED: Readonly<Record<string, string>> = {
  object: 'a block of keys',
  record: 'a block of keys',
  array: 'a list',
  string: 'text (put it in quotes)',
};

export const pathOf = (issue: Issue): Path =>
  issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path;

/** Like `sites[0].plant.dc_kw`. */
export const keyOf = (path: Path): string =>
  path
    .map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`))
    .join('')
    .slice(1) || 'the config';

export function causeOf(issue: Issue): string {
  if (issue.code === 'unrecognized_keys') return 'is not a known key';
  if (issue.code !== 'invalid_type' || !issue.message.startsWith('Invalid input')) return issue.message;
  if (issue.input === undefined) return 'is missing';
  const expected = EXPECTED[issue.expected] ?? `a ${issue.expected}`;
  return `must be ${expected}, not ${JSON.stringify(issue.input).slice(0, 60)}`;
}

export const describeIssue = (issue: Issue): string => `${keyOf(pathOf(issue))}: ${causeOf(issue)}`;

export const refusal = (faults: readonly string[]): InputError =>
  new InputError(unique(faults).slice(0, MOST_SHOWN).join('; '));
