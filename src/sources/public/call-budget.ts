import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lock } from 'proper-lockfile';
import { z } from 'zod';
import { InputError, isCacheMiss } from '../../base/errors.js';
import { sum } from '../../base/numbers.js';
import { ceilTo, DAY, formatTime, SECOND } from '../../base/time.js';

/** At most so many calls within any such span. */
export interface CallLimit {
  readonly calls: number;
  readonly span: number;
}

/** Not a fault of the feed: a limit allows no more calls for now. */
export class Postponed extends InputError {}

const accountSchema = z.object({
  /** The calls made up to each of these times, since the slot before. In time order. */
  spent: z.array(z.tuple([z.number(), z.number()])),
  /** The server has asked for no calls before this. */
  closedUntil: z.number(),
});
type Account = z.infer<typeof accountSchema>;

const SLOT = 10 * SECOND;
/** Polls for about ten minutes, which is longer than a request with all its tries. */
const LOCK_RETRIES = { retries: 15_000, factor: 1, minTimeout: 40, maxTimeout: 40 };

async function readAccount(path: string, now: number): Promise<Account> {
  try {
    const { spent, closedUntil } = accountSchema.parse(JSON.parse(await readFile(path, 'utf8')));
    // What lies far ahead was written by a clock that has since been put back.
    return {
      spent: spent.filter(([time]) => time > now - DAY && time <= now + SLOT),
      closedUntil: closedUntil <= now + DAY ? closedUntil : 0,
    };
  } catch (error) {
    if (!isCacheMiss(error) && !(error instanceof z.ZodError)) throw error;
    return { spent: [], closedUntil: 0 };
  }
}

async function writeAccount(path: string, account: Account): Promise<void> {
  await writeFile(`${path}.part`, JSON.stringify(account));
  await rename(`${path}.part`, path);
}

/** When `calls` more will be within a limit. */
function roomAt({ spent }: Account, calls: number, { calls: most, span }: CallLimit): number {
  let excess = sum(spent.map(([, count]) => count)) + calls - most;
  let room = 0;
  for (const [time, count] of spent) {
    if (excess <= 0) break;
    excess -= count;
    room = time + span;
  }
  return room;
}

/** What a request may do to the account while it holds the lock. */
export interface Permit {
  /** Counts the same calls again, for a request that is repeated. */
  readonly spendAgain: () => void;
  readonly closeUntil: (time: number) => void;
}

export interface Budget {
  /** The account's file, which every site, thread and process with the same data folder shares. */
  readonly path: string;
  readonly limits: readonly CallLimit[];
  /** The longest that is waited for room. */
  readonly patience: number;
}

/** Does `work` when no other request is under way and the limits have room for its calls. Goes by the real clock. */
export async function withinBudget<T>(
  { path, limits, patience }: Budget,
  calls: number,
  work: (permit: Permit) => Promise<T>,
): Promise<T> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  for (;;) {
    // A lock that a busy thread failed to renew costs one overlapping request, which is no reason to end the process.
    const unlock = await lock(path, { realpath: false, retries: LOCK_RETRIES, onCompromised: () => undefined });
    let room: number;
    try {
      const account = await readAccount(path, Date.now());
      room = Math.max(account.closedUntil, ...limits.map((limit) => roomAt(account, calls, limit)));
      if (room <= Date.now()) return await spendOn(path, account, calls, work);
    } finally {
      // It fails only for a lock that was lost in that way.
      await unlock().catch(() => undefined);
    }
    if (room - Date.now() > patience) throw new Postponed(`its limit allows no more calls until ${formatTime(room)}`);
    await sleep(room - Date.now());
  }
}

async function spendOn<T>(
  path: string,
  account: Account,
  calls: number,
  work: (permit: Permit) => Promise<T>,
): Promise<T> {
  const spend = (): void => {
    const slot = ceilTo(Date.now(), SLOT);
    const last = account.spent.at(-1);
    if (last?.[0] === slot) last[1] += calls;
    else account.spent.push([slot, calls]);
  };
  // Written beforehand too, since the process may not see the answer.
  spend();
  await writeAccount(path, account);
  const before = JSON.stringify(account);
  try {
    return await work({ spendAgain: spend, closeUntil: (time) => (account.closedUntil = time) });
  } finally {
    if (JSON.stringify(account) !== before) await writeAccount(path, account);
  }
}
