import { chunks } from '../src/base/collections.js';
import { quantile, sum } from '../src/base/numbers.js';
import { MINUTE } from '../src/base/time.js';
import { startWeb } from '../src/web/server.js';
import { runFortnight } from '../test/support/fortnight.js';
import { copyRows, withDeployment } from './database.js';
import { fleetConfig, HOURLY, NOW, runOriginals } from './large-fleet.js';
import { medianSeconds, report } from './measure.js';

export { round } from './round.js';

const OTHERS = `reefcast.sites s where t.site_id = 's0' and s.id <> 's0'`;
const HISTORY_SITES = Number(process.env.REEFCAST_BENCH_SITES?.split(',')[0] || 38);

export const history = (folder: string): Promise<void> =>
  withDeployment(folder, fleetConfig(folder, HOURLY, HISTORY_SITES), async (deployment) => {
    const { pool } = deployment;
    await runOriginals(deployment, folder, HOURLY);
    // Five years, by repeating the last 32 days.
    const earlier = (column: string, ...more: string[]): [string, Record<string, string>] => [
      `generate_series(1, 57) n where t.${column} > '2024-04-18T08:00Z' and t.${column} <= '2024-05-20T08:00Z'`,
      Object.fromEntries([column, ...more].map((name) => [name, `t.${name} - n * interval '768 hours'`])),
    ];
    await pool.query(
      `set local session_replication_role = replica;
       delete from reefcast.forecasts where issue_time <= '2024-04-18T08:00Z';
       delete from reefcast.station_hours where time <= '2024-04-18T08:00Z' or site_id <> 's0';
       delete from reefcast.wrf_frames where valid_time <= '2024-04-18T08:00Z' or site_id <> 's0'`,
    );
    await copyRows(deployment, 'forecasts', ...earlier('issue_time', 'valid_time'));
    await copyRows(deployment, 'station_hours', ...earlier('time'));
    await copyRows(deployment, 'wrf_frames', ...earlier('valid_time', 'init_time', 'available_at'));
    for (const table of ['forecasts', 'station_hours']) await copyRows(deployment, table, OTHERS, { site_id: 's.id' });
    await pool.query('vacuum analyze');
    report('forecast rows', String((await pool.query('select count(*) from reefcast.forecasts')).rows[0].count));

    const month = `select * from reefcast.forecast_skill where site_id = 's1' and day >= '2022-03-01' and day < '2022-04-01'`;
    const milliseconds = async (work: () => unknown): Promise<string> =>
      `${(1000 * (await medianSeconds(9, work))).toFixed(0)} ms`;
    report(`a month's skill (${(await pool.query(month)).rowCount} rows)`, await milliseconds(() => pool.query(month)));
    const web = await startWeb({ ...deployment, clock: () => NOW + 10 * MINUTE }, 0);
    for (const path of [
      'sites/s0',
      'sites/s0?day=2021-07-01',
      'sites/s0/skill',
      'sites/s0/skill?days=365',
      'sites/s0/model',
      '',
    ]) {
      const load = async (): Promise<string> => {
        const response = await fetch(web.url + path);
        if (!response.ok) throw new Error(`/${path} answered ${response.status}`);
        return response.text();
      };
      report(`/${path}`, await milliseconds(load));
    }
    await web.stop();
  });

export const memory = (folder: string): Promise<void> =>
  runFortnight(folder, ({ memory: samples }: { memory: { bytes: number[] }[] }) => {
    const daily = chunks(samples, 24).map((day) =>
      Math.round(
        quantile(
          day.map(({ bytes }) => sum(bytes) / bytes.length),
          0.5,
        ) /
          2 ** 20,
      ),
    );
    report("a worker's median resident MB on each day (both are replaced on day 9)", daily.join(' '));
  });
