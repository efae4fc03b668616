import PgBoss from 'pg-boss';
import { groupBy } from '../base/collections.js';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';
import type { Database } from './database.js';
import { exclusively } from './locks.js';

export interface Queue<Job> {
  /** A job is dropped if one with its key is waiting already. */
  readonly send: (jobs: readonly { lane: string; key: string; job: Job }[]) => Promise<void>;
  /** The lane's next job, if there is one. Call `done` however it ends. */
  readonly take: (lane: string) => Promise<{ job: Job; done: () => Promise<void> } | undefined>;
  readonly stop: () => Promise<void>;
}

// For a queue, pg-boss reads these two units only, and drops the others that its types allow.
const LANE = {
  policy: 'short',
  retryLimit: 0,
  expireInSeconds: (23 * HOUR) / SECOND,
  retentionMinutes: DAY / MINUTE,
} as const;

/** pg-boss on reefcast's own connections. It does not retry: what is unfinished is owed, and is sent again. */
export async function openQueue<Job extends object>(
  { db, pool }: Database,
  lanes: readonly string[],
  onError: (error: unknown) => void,
): Promise<Queue<Job>> {
  const boss = new PgBoss({
    db: { executeSql: (text, values) => pool.query(text, values) },
    schema: 'reefcast_queue',
    schedule: false,
    archiveCompletedAfterSeconds: 600,
    deleteAfterHours: 1,
  });
  boss.on('error', onError);
  // Two processes that create the same queue at once can deadlock.
  await exclusively(db, 'queue', true, async () => {
    await boss.start();
    for (const name of lanes) {
      await boss.createQueue(name, { name, ...LANE });
      // Creating leaves a queue that exists as it was.
      await boss.updateQueue(name, { name, ...LANE });
    }
  });
  return {
    async send(jobs) {
      // In one order for every sender, for the same reason.
      for (const [name, some] of groupBy(
        [...jobs].sort((a, b) => (a.key < b.key ? -1 : 1)),
        ({ lane }) => lane,
      )) {
        await boss.insert(some.map(({ key, job }) => ({ name, singletonKey: key, data: job })));
      }
    },
    async take(lane) {
      const next = (await boss.fetch<Job>(lane)).at(0);
      return next && { job: next.data, done: () => boss.deleteJob(lane, next.id) };
    },
    stop: () => boss.stop({ graceful: false, wait: true }),
  };
}
