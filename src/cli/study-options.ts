import { InvalidArgumentError, Option } from 'commander';
import { numberBetween } from './options.js';

function parseShare(text: string): number {
  const share = Number(text);
  if (share > 0 && share < 1) return share;
  throw new InvalidArgumentError('Give a share between 0 and 1, like 0.25.');
}

export const seedOption = (): Option =>
  new Option('--seed <n>', 'the same seed gives the same result').argParser(numberBetween(0, 2 ** 32 - 1)).default(1);

export const holdoutOption = (): Option =>
  new Option(
    '--holdout <share>',
    'keep this share of the rows, the last, from the search, and score on them',
  ).argParser(parseShare);
