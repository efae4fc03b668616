import { type Flag, FLAGS } from '../stations/flags.js';

/** How many of the samples or periods carry each flag. A flag that none carries is left out. */
export const flagCounts = (rows: readonly { readonly flags: number }[]): { flag: Flag; count: number }[] =>
  (Object.keys(FLAGS) as Flag[])
    .map((flag) => ({ flag, count: rows.filter(({ flags }) => flags & FLAGS[flag]).length }))
    .filter(({ count }) => count > 0);
