import { chunks } from '../src/base/collections.js';
import { quantile, sum } from '../src/base/numbers.js';
import { MINUTE } from '../src/base/time.js';
import { startWeb } from '../src/web/server.js';
import { runFortnight } from '../test/support/fortnight.js';
import { copyRows, daysEarlier, withDeployment } from './database.js';
import { fleetConfig, forecastsEarlier, HOURLY, NOW, runOriginals } from './large-fleet.js';
import { medianSeconds, report } from './measure.js';

export { round } from './round.js';

const OTHERS = `reefcast.sites s where t.site_id = 's0' and s.id <> 's0'`;
const FORECASTS = `t.product = 'forecast'`;
const HISTORY_SITES = Number(process.env.REEFCAST_BENCH_SITES?.split(',')[0] || 38);

export const history = (folder: string): Promise<void> =>
  withDeployment(folder, fleetConfig(folder, HOURLY, HISTORY_SITES), async (deployment) => {
    const { pool } = deployment;
    await runOriginals(deployment, folder, HOURLY);
    // Five years, by repeating the last 32 days.
    const days = '32 * n';
    const repeat = (table: string, column: string, changes: Record<string, string>, where = 'true'): Promise<void> => {
      const last = `t.${column} > '2024-04-18T08:00Z' and t.${column} <= '2024-05-20T08:00Z'`;
      return copyRows(deployment, table, `generate_series(1, 57) n where ${last} and ${where}`, changes);
    };
    await pool.query(
      `set local session_replication_role = replica;
       delete from reefcast.issues where issue_time <= '2024-04-18T08:00Z';
       delete from reefcast.station_hours where time <= '2024-04-18T08:00Z' or site_id <> 's0';
       delete from reefcast.wrf_frames where valid_time <= '2024-04-18T08:00Z' or site_id <> 's0'`,
    );
    await repeat('issues', 'issue_time', await forecastsEarlier(deployment, days), FORECASTS);
    await repeat('station_hours', 'time', await daysEarlier(deployment, 'station_hours', days));
    await repeat('wrf_frames', 'valid_time', await daysEarlier(deployment, 'wrf_frames', days));
    await copyRows(deployment, 'issues', `${OTHERS} and ${FORECASTS}`, { site_id: 's.id' });
    await copyRows(deployment, 'station_hours', OTHERS, { site_id: 's.id' });
    await pool.query('vacuum analyze');
    const periods = await pool.query(`select sum(periods) from reefcast.issues t where ${FORECASTS}`);
    report('forecast periods', String(periods.rows[0].sum));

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
