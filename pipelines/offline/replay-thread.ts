import { parentPort } from 'node:worker_threads';
import { type GridReplay, type GridTask, replayGrid } from './replay-grid.js';

export { replayPool } from './replay-pool.js';

export interface Progress {
  readonly task: number;
  readonly share: number;
}

const REPORTS = 200;

/** A function cannot be sent to a thread, so progress comes back as messages. */
export function replayGridApart({ task, ...grid }: GridTask & { task: number }): Promise<GridReplay> {
  let reported = 0;
  return replayGrid(grid, (share) => {
    if (share - reported < 1 / REPORTS) return;
    reported = share;
    parentPort?.postMessage({ task, share } satisfies Progress);
  });
}
