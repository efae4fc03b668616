// A real worker process whose clock is set by its parent.
import { openService } from '#built/pipelines/service/service.js';
import { startWorker } from '#built/pipelines/service/worker.js';
import { createLog } from '#built/src/base/log.js';
import { loadConfig } from '#built/src/config/config.js';
import { connect } from '#built/src/store/database.js';

const [path, dataDir, start] = process.argv.slice(2);
const url = process.env.DATABASE_URL;
let now = Number(start);
const parts = { database: await connect(url), url, config: loadConfig(path), dataDir, log: createLog('json') };
const worker = startWorker(await openService({ ...parts, clock: () => now }));
process.on('disconnect', () => process.exit());
process.on('message', (time) => {
  now = time;
  worker.wake();
  process.send(process.memoryUsage.rss());
});
process.send(0);
