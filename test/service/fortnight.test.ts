import { expect, test } from 'vitest';
import { HOUR, timesBetween } from '../../src/base/time.js';
import { scratch } from '../support/files.js';
import { FORTNIGHT, runFortnight, SIX_DAYS } from '../support/fortnight.js';
import { hasReference } from '../support/reference.js';

const SCENARIO = process.env.REEFCAST_TEST_FORTNIGHT ? FORTNIGHT : SIX_DAYS;
const { from: FROM, to: TO, days: DAYS, trouble: TROUBLE } = SCENARIO;

test.skipIf(!hasReference)(
  `${DAYS} days of pvod01 survive an outage, a late run, a corrupt file, a kill and a restart`,
  { timeout: 1_500_000 },
  () =>
    runFortnight(
      scratch(),
      async ({ query, alerts }) => {
        const rows = (await query('select * from reefcast.forecast_details order by issue_time, horizon')).filter(
          (row) => row.issue_time >= FROM,
        );
        const slots = timesBetween(FROM, TO - HOUR, HOUR).flatMap((time) =>
          [1, 2, 3].map((horizon) => [time, horizon]),
        );
        expect(rows.map((row) => [row.issue_time, row.horizon])).toEqual(slots);
        expect(rows.filter((row) => row.is_daylight && !(row.ghi > 0 && row.p90 > row.p10)).length).toBeLessThan(5);

        const first = (time) => rows.find((row) => row.issue_time === time);
        expect(first(FROM).method).toBe('full');
        expect(first(TROUBLE.outage[0] + HOUR).method).toBe('full');
        expect(first(TROUBLE.outage[0] + 6 * HOUR).method).toBe('wrf_only');
        expect(first(TROUBLE.outage[1] + HOUR).method).toBe('full');
        expect(first(TROUBLE.lateRun.arrives - HOUR).method).toBe('station_only');
        expect(first(TROUBLE.lateRun.arrives).method).toBe('full');
        expect(first(TROUBLE.corruptFile).method).toBe('full');
        expect(await query('select name, problem from reefcast.source_files where problem is not null')).toEqual([
          { name: expect.stringMatching(/wrfout_corrupt$/), problem: expect.stringMatching(/truncated/) },
        ]);

        const hindcasts = rows.filter((row) => row.is_hindcast && row.horizon === 1).map((row) => row.issue_time);
        expect(hindcasts).toEqual(timesBetween(TROUBLE.downtime[0], TROUBLE.downtime[1] - HOUR, HOUR));
        const scored = (view) => query(`select sum(n)::int as n from reefcast.${view}`);
        const [{ n: all }] = await query(
          'select count(*) as n from reefcast.forecast_details where is_daylight and observed is not null',
        );
        expect([await scored('forecast_skill'), await scored('hindcast_skill')]).toEqual([
          [{ n: all - 12 }],
          [{ n: 12 }],
        ]);

        expect(await query(`select stage from reefcast.stage_history where outcome <> 'ok' order by id`)).toEqual([
          { stage: 'train' },
          { stage: 'forecast' },
        ]);
        expect(
          await query(
            `select stage, slot from reefcast.stage_history where outcome = 'ok' and summary !~ '^(revised|kept)'
           group by 1, 2 having count(*) > 1`,
          ),
        ).toEqual([]);
        // One training on the first day and one each night; a selection at the start and on the first of March.
        expect(
          await query(
            `select count(*) as n from reefcast.models where inputs = 'wrf' group by trained_at having count(distinct feature_set_id) <> count(*)`,
          ),
        ).toEqual([]);
        expect(await query('select count(distinct trained_at) as n from reefcast.models')).toEqual([{ n: DAYS + 1 }]);
        expect(await query('select version, count(*) as n from reefcast.feature_sets group by 1 order by 1')).toEqual([
          { version: 1, n: 7 },
          { version: 2, n: 7 },
        ]);

        const states = (kind) =>
          alerts.filter((each) => each.kind === kind && Date.parse(each.time) > FROM + HOUR).map((each) => each.state);
        expect(states('stale_station')).toEqual(['firing', 'recovered']);
        expect(states('stale_wrf')).toEqual(['firing', 'recovered']);
        expect(states('fallback')).toEqual(['firing', 'recovered', 'firing', 'recovered']);
      },
      SCENARIO,
    ),
);
