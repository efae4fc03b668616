const HOUR_MS = 3_600_000;

const SCALES = {
  ...{ ghi: 100, p10: 100, p90: 100, clear_sky: 100, raw_wrf: 100, persistence: 100, smart_persistence: 100 },
  ...{ power_kw: 10, power_p10_kw: 10, power_p90_kw: 10, possible_kw: 10, smart_persistence_kw: 10 },
};
const PLAIN = [
  ...['capacity_kw', 'method', 'power_method', 'plant_state', 'ramp', 'model_id', 'power_model_id', 'revised_in'],
  ...['day', 'lead_days', 'is_whole_day', 'missing'],
];
const TIMES = ['measured_time', 'power_measured_time'];
const ARRAYS = ['horizons', ...Object.keys(SCALES), ...PLAIN, ...TIMES];

function valuesOf(owner: string): string {
  const at = (name: string): string => `${owner}.${name}[least(n, cardinality(${owner}.${name}))]`;
  return [
    ...Object.entries(SCALES).map(([name, scale]) => `${at(name)}::float8 / ${scale} as ${name}`),
    ...PLAIN.map((name) => `${at(name)} as ${name}`),
    ...TIMES.map((name) => `to_timestamp(${at(name)}::float8 * 60) as ${name}`),
  ].join(', ');
}

const of = (columns: string): string => columns.replace(/\w+/g, 'f.$&');
const HEAD = `i.site_id, i.portfolio_id, i.product, i.step, i.issue_time, i.revision, i.issued_at, i.created_at, i.is_hindcast,
  i.lineup_id`;
const PLANT = of('possible_kw, capacity_kw, plant_state, power_method, power_model_id, smart_persistence_kw');
const ADDED = of(TIMES.join(', '));
const OBSERVED = `left join lateral (
  select * from reefcast.measurements where (site_id, time, step_minutes) = (f.site_id, f.valid_time, f.step / 60000) limit 1
) o on true`;

// The views are those of migration 15, each with two more columns at its end.
export default `
-- The end of the newest measurement that each period's forecast started from, in minutes since 1970.
alter table reefcast.issues ${TIMES.map((name) => `add column ${name} integer[]`).join(', ')};

create or replace view reefcast.issue_periods as
select ${HEAD}, i.own_periods, coalesce(a.horizons[n], n) as horizon,
  date_bin(i.step * interval '1 millisecond', i.issue_time, 'epoch')
    + coalesce(a.horizons[n], n) * (i.step * interval '1 millisecond') as valid_time, ${valuesOf('a')}
from reefcast.issues i
cross join lateral (select ${ARRAYS.map((name) => `nullif(i.${name} || '{}', '{}') as ${name}`).join()} offset 0) a
cross join lateral generate_series(1, i.periods) n;

create or replace view reefcast.hourly_periods as
select ${HEAD}, i.has_daylight, n as horizon, i.issue_time + n * interval '1 hour' as valid_time, ${valuesOf('i')}
from reefcast.issues i
join (values (1), (2), (3)) as horizons (n) on n <= i.periods
where i.product = 'forecast' and i.step = ${HOUR_MS} and i.revision = 0 and i.site_id is not null;

create or replace view reefcast.forecast_details as
select ${of('site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast')},
  case when o.retracted_at is null then o.ghi end as observed, f.persistence, f.smart_persistence, f.clear_sky,
  f.clear_sky >= 20 as is_daylight, ${of('raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at')},
  case when o.power_retracted_at is null then o.power_kw end as observed_power_kw, ${PLANT}, ${ADDED}
from reefcast.hourly_periods f
left join reefcast.station_hours o on o.site_id = f.site_id and o.time = f.valid_time;

create or replace view reefcast.forecast_revisions as
select ${of(`site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast, persistence,
  smart_persistence, clear_sky, raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at`)}, ${PLANT}, f.revision,
  case when f.revision > 0 then f.issued_at end as revised_at, f.step as step_ms, o.ghi as observed,
  o.power_kw as observed_power_kw, f.clear_sky >= 20 as is_daylight, ${ADDED}
from reefcast.issue_periods f
${OBSERVED}
where f.product = 'forecast' and f.site_id is not null and coalesce(f.revised_in, 0) = f.revision;

create or replace view reefcast.latest_forecasts as
select f.*
from reefcast.sites s
cross join lateral (
  select distinct on (horizon) * from reefcast.forecast_revisions
  where site_id = s.id and step_ms = ${HOUR_MS} and horizon <= 3 and issue_time = (
    select max(issue_time) from reefcast.issues where site_id = s.id and product = 'forecast' and step = ${HOUR_MS}
  )
  order by horizon, revision desc
) f
where s.removed_at is null;

create or replace view reefcast.step_forecasts as
select f.site_id, f.issue_time, f.valid_time, f.horizon * (f.step / 60000) as lead_minutes, f.step / 60000 as step_minutes,
  f.ghi, f.p10, f.p90, o.ghi as observed, f.power_kw, f.power_p10_kw, f.power_p90_kw, o.power_kw as observed_power_kw,
  f.power_kw * f.step / ${HOUR_MS} as energy_kwh, o.energy_kwh as observed_energy_kwh,
  ${of('possible_kw, capacity_kw, plant_state, method, power_method, clear_sky, raw_wrf')}, f.clear_sky >= 20 as is_daylight,
  ${of('is_hindcast, smart_persistence, smart_persistence_kw, model_id, power_model_id')}, ${ADDED}
from reefcast.issue_periods f
${OBSERVED}
where f.product = 'forecast' and f.site_id is not null and f.revision = 0 and f.own_periods > 0
  and f.horizon <= f.own_periods;
`;
