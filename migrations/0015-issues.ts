const HOUR_MS = 3_600_000;

/** The arrays of whole numbers, with how many of those make one W/m² or kW. Every release has rounded to these. */
const SCALES = {
  ...{ ghi: 100, p10: 100, p90: 100, clear_sky: 100, raw_wrf: 100, persistence: 100, smart_persistence: 100 },
  ...{ power_kw: 10, power_p10_kw: 10, power_p90_kw: 10, possible_kw: 10, smart_persistence_kw: 10 },
};

/** The other arrays, with the type of their elements. */
const TYPES = {
  ...{ capacity_kw: 'float8', method: 'text', power_method: 'text', plant_state: 'text', ramp: 'text' },
  ...{ model_id: 'bigint', power_model_id: 'bigint', revised_in: 'integer' },
  ...{ day: 'date', lead_days: 'integer', is_whole_day: 'boolean', missing: 'text' },
};

const ARRAYS = [...Object.keys(SCALES), ...Object.keys(TYPES)];
const list = <T>(items: Record<string, T>, text: (name: string, value: T) => string): string =>
  Object.entries(items)
    .map(([name, value]) => text(name, value))
    .join(', ');

const TABLE = `
-- All that was ever issued. An issue's periods are arrays in time order. One that is shorter than the issue ends in a
-- value that holds for the rest, and one that is null has only nulls.
create table reefcast.issues (
  issue_time timestamptz not null,
  -- When it was made. It is the issue time where an earlier release did not note that.
  issued_at timestamptz not null,
  created_at timestamptz not null default now(),
  lineup_id bigint references reefcast.lineups,
  step integer not null,
  -- A revision holds all periods, and revised_in the revision that last changed each.
  revision integer not null,
  periods integer not null,
  -- The periods within the site's reach, if this step was the site's own at the time. Else 0.
  own_periods integer not null,
  is_hindcast boolean not null,
  has_daylight boolean not null,
  site_id text references reefcast.sites,
  portfolio_id text references reefcast.portfolios,
  product text not null check (product in ('forecast', 'outlook', 'daily')),
  -- The steps from the issue time to each period's end. Null if they are 1, 2, 3 and so on. A daily product may be issued
  -- between the hours, and they then count from the hour before.
  horizons integer[],
  ${list(SCALES, (name) => `${name} integer[]`)},
  ${list(TYPES, (name, type) => `${name} ${type}[]`)},
  -- What later issues are calibrated on, as records of 32-bit integers.
  calibration bytea,
  -- Digests of what it was made from. When they have changed, it is stale.
  fingerprint jsonb,
  -- Of the daily product: each day's totals.
  days jsonb,
  -- Of an hourly forecast: its periods' model inputs, one after another, and how many each period has.
  inputs float8[],
  input_counts integer[],
  check ((site_id is null) <> (portfolio_id is null))
) with (toast_tuple_target = 4000, autovacuum_vacuum_insert_scale_factor = 0.005);`;

const METHODS = `array['full', 'fleet', 'wrf_only', 'fleet_wrf_only', 'station_only', 'blend', 'smart_persistence',
  'climatology', 'physical']`;

/** One period of the column `calibration`, as src/store/issues/calibration-sample.ts reads it. */
const sampleRecord = (lead: string): string =>
  [
    `date_part('epoch', valid_time) / 60`,
    lead,
    ...['method', 'power_method'].map((name) => `array_position(${METHODS}, ${name})`),
    ...['ghi', 'lower_width', 'upper_width', 'own_ghi', 'pooled_ghi'].map((name) => `${name} * 100`),
    ...['possible_kw', 'power_lower_width', 'power_upper_width', 'learnt_kw', 'physical_kw', 'own_kw', 'pooled_kw'].map(
      (name) => `${name} * 10`,
    ),
  ]
    .map((value) => `int4send(coalesce((${value})::integer, -2147483648))`)
    .join(' || ');

const sample = (lead: string, time: string): string => `string_agg(${sampleRecord(lead)}, '')
  filter (where clear_sky >= 19 and date_part('minute', ${time} at time zone 'UTC') = 0)`;

/**
 * Moves the rows of `periods` into `issues`. They have a horizon and the columns of `arrays`. `heads` gives the other
 * columns, as aggregates or from the key.
 */
function pack(periods: string, arrays: readonly string[], heads: Readonly<Record<string, string>>): string {
  const scales: Readonly<Record<string, number | undefined>> = SCALES;
  const element = (name: string): string => (scales[name] ? `(${name} * ${scales[name]})::integer` : name);
  const shortened = (name: string): string => `case when array_remove(${name}, ${name}[1]) <> '{}' then ${name}
    when ${name}[1] is not null then ${name}[1:1] end`;
  return `
  insert into reefcast.issues (step, issue_time, revision, periods, has_daylight, horizons, ${Object.keys(heads).join()},
    ${arrays.join()})
  select step, issue_time, revision, periods, has_daylight,
    case when horizons[1] <> 1 or horizons[periods] <> periods then horizons end, ${Object.keys(heads).join()},
    ${arrays.map(shortened).join()}
  from (
    select step, issue_time, revision, count(*)::integer as periods, max(clear_sky) >= 20 as has_daylight,
      array_agg(horizon) as horizons, ${list(heads, (name, value) => `${value} as ${name}`)},
      ${arrays.map((name) => `array_agg(${element(name)}) as ${name}`).join()}
    from (select * from (${periods}) p order by step, issue_time, revision, horizon) p
    group by step, issue_time, revision
  ) packed;`;
}

const HORIZON = `(date_part('epoch', valid_time - issue_time) * 1000 / step)::integer as horizon`;
const POWER = ['clear_sky', 'power_kw', 'power_p10_kw', 'power_p90_kw', 'smart_persistence_kw', 'capacity_kw'];
const OF_SITES = [
  ...POWER,
  ...['ghi', 'p10', 'p90', 'raw_wrf', 'possible_kw', 'method', 'power_method', 'plant_state', 'power_model_id'],
];
const OF_FORECASTS = [...OF_SITES, 'model_id', 'persistence', 'smart_persistence', 'ramp'];
const OF_DAYS = [...OF_SITES, 'model_id', 'day', 'lead_days'];
const SITE_HEAD = {
  site_id: 'site.id',
  is_hindcast: 'bool_or(is_hindcast)',
  issued_at: 'issue_time',
  own_periods: '0',
};

// No release noted when a site's step was changed. But outlooks are issued at the site's step alone.
const OWN_PERIODS = `case
  when step < ${HOUR_MS} then count(*)::integer
  when cardinality(finer_steps) > 0 and exists (
    select from reefcast.forecasts finer
    where finer.site_id = site.id and finer.step = any(finer_steps) and not finer.is_hindcast
      and finer.issue_time >= p.issue_time and finer.issue_time < p.issue_time + interval '1 hour'
  ) then 0
  when site.step = ${HOUR_MS} then least(count(*), site.reach / ${HOUR_MS})::integer
  when p.issue_time <@ hourly_outlooks then count(*)::integer
  else 0 end`;

const FORECAST_HEAD = {
  ...SITE_HEAD,
  product: `'forecast'`,
  own_periods: OWN_PERIODS,
  inputs: `('{' || string_agg(btrim(inputs::text, '[]'), ',') filter (where inputs <> '[]') || '}')::float8[]`,
  input_counts: `case when bool_or(inputs <> '[]') then array_agg(jsonb_array_length(inputs)) end`,
};

const VERSION = `horizon, inputs, ${OF_FORECASTS.join()}`;
const ofIssue = '(site_id, step, issue_time) = (site.id, r.step, r.issue_time)';

/** A revision had only the horizons that it changed, and is given the others as they then stood. */
const REVISED_PERIODS = `
  select r.*, v.* from (
    select step, issue_time, revision, min(revised_at) as revised_at, min(created_at) as created_at, false as is_hindcast
    from reefcast.revised_forecasts where site_id = site.id group by 1, 2, 3
  ) r cross join lateral (
    select distinct on (horizon) * from (
      select ${VERSION}, null::integer as revised_in from reefcast.forecasts where ${ofIssue}
      union all
      select ${VERSION}, revision from reefcast.revised_forecasts where ${ofIssue} and revision <= r.revision
    ) versions order by horizon, revised_in desc nulls last
  ) v`;

const DAYS = `(
  select jsonb_agg(jsonb_build_object('day', d.day, 'leadDays', d.lead_days, 'modelId', d.model_id, 'total', d.total,
    'rawWrfTotal', d.raw_wrf_total, 'previousDayTotal', d.previous_day_total, 'energyKwh', d.energy_kwh) order by d.lead_days)
  from reefcast.daily_forecasts d where d.site_id = site.id and d.issue_time = p.issue_time
)`;

const MOVE_SITE = [
  pack('select *, 0 as revision from reefcast.forecasts where site_id = site.id', OF_FORECASTS, {
    ...FORECAST_HEAD,
    created_at: 'min(created_at)',
    calibration: sample('horizon', 'issue_time'),
  }),
  pack(REVISED_PERIODS, [...OF_FORECASTS, 'revised_in'], {
    ...FORECAST_HEAD,
    created_at: 'min(created_at)',
    issued_at: 'min(revised_at)',
  }),
  pack(
    `select *, 0 as revision, ${HORIZON} from reefcast.outlook_periods
     join reefcast.outlooks using (site_id, step, issue_time) where site_id = site.id`,
    OF_DAYS,
    { ...SITE_HEAD, product: `'outlook'`, own_periods: 'count(*)', calibration: sample('lead_days', 'valid_time') },
  ),
  pack(
    `select *, 0 as revision, ${HORIZON} from reefcast.daily_hours
     join reefcast.daily_forecasts using (site_id, issue_time, lead_days), (select ${HOUR_MS} as step) hourly
     where site_id = site.id`,
    OF_DAYS,
    { ...SITE_HEAD, product: `'daily'`, days: DAYS },
  ),
].join('');

const MOVE_PORTFOLIO = pack(
  `select step, issue_time, revision, lineup_id, is_hindcast, issued_at, day, is_whole_day, ${POWER.join()}, ${HORIZON},
     nullif(array_to_string(missing, ' '), '') as missing
   from reefcast.portfolio_periods join reefcast.portfolio_issues using (portfolio_id, product, step, issue_time, revision)
   where portfolio_id = portfolio.portfolio_id and product = portfolio.product`,
  [...POWER, 'day', 'is_whole_day', 'missing'],
  {
    ...{ portfolio_id: 'portfolio.portfolio_id', product: 'portfolio.product', lineup_id: 'min(lineup_id)' },
    ...{ is_hindcast: 'bool_or(is_hindcast)', issued_at: 'min(issued_at)', own_periods: '0' },
  },
);

const MOVE = `
do $$
declare
  site record;
  portfolio record;
  finer_steps integer[];
  hourly_outlooks tstzrange;
begin
  for site in select *, row_number() over (order by id) as place, count(*) over () as total from reefcast.sites order by id
  loop
    finer_steps := array(select distinct step from reefcast.forecasts where site_id = site.id and step < ${HOUR_MS});
    hourly_outlooks := coalesce((
      select tstzrange(min(issue_time), (
        select min(later.issue_time) from reefcast.outlooks later
        where later.site_id = site.id and later.step < ${HOUR_MS} and later.issue_time >= max(hourly.issue_time)
      ))
      from reefcast.outlooks hourly where site_id = site.id and step = ${HOUR_MS} having count(*) > 0
    ), 'empty');
    ${MOVE_SITE}
    raise notice 'forecasts: % of % sites', site.place, site.total;
  end loop;
  for portfolio in select * from reefcast.portfolios, unnest(array['forecast', 'outlook']) product loop
    ${MOVE_PORTFOLIO}
  end loop;
end $$;`;

const HOURLY = `i.product = 'forecast' and i.step = ${HOUR_MS} and i.revision = 0 and i.site_id is not null`;
const ISSUE_DAY = `(issue_time at time zone 'UTC')::date`;
const IS_LATE = `date_part('hour', issue_time at time zone 'UTC') >= 21`;

const INDEXES = `
create unique index issues_of_sites on reefcast.issues (site_id, product, step, issue_time, revision)
where site_id is not null;
create unique index issues_of_portfolios on reefcast.issues (portfolio_id, product, step, issue_time, revision)
where portfolio_id is not null;
-- Every issue reads a month of these, and passes over the nights and the issues between the hours.
create index issues_sampled on reefcast.issues (site_id, product, step, issue_time) where calibration is not null;
-- Finds a site's first live issue behind its hindcasts.
create index issues_live on reefcast.issues (site_id, step, issue_time) where product = 'forecast' and not is_hindcast;
-- The skill views are asked by the day that is forecast, which late in the evening is the next.
create index issues_by_day on reefcast.issues (site_id, (${ISSUE_DAY})) where ${HOURLY.replaceAll('i.', '')};
create index issues_by_next_day on reefcast.issues (site_id, (${ISSUE_DAY} + 1))
where ${HOURLY.replaceAll('i.', '')} and ${IS_LATE};

create trigger frozen before update or delete on reefcast.issues
for each row execute function reefcast.refuse_change();`;

const HEAD = `i.site_id, i.portfolio_id, i.product, i.step, i.issue_time, i.revision, i.issued_at, i.created_at, i.is_hindcast,
  i.lineup_id`;
const at = (owner: string, name: string): string => `${owner}.${name}[least(n, cardinality(${owner}.${name}))]`;
const valuesOf = (owner: string): string => `
  ${list(SCALES, (name, scale) => `${at(owner, name)}::float8 / ${scale} as ${name}`)},
  ${list(TYPES, (name) => `${at(owner, name)} as ${name}`)}`;

const IS_LAST = (subject: string): string => `not exists (
  select from reefcast.issues later
  where (later.${subject}, later.product, later.step, later.issue_time) = (f.${subject}, f.product, f.step, f.issue_time)
    and later.revision > f.revision
)`;

/** Joins the measurements of a period `f` as `o`. */
const OBSERVED = `left join lateral (
  select * from reefcast.measurements where (site_id, time, step_minutes) = (f.site_id, f.valid_time, f.step / 60000) limit 1
) o on true`;
const OBSERVED_HOUR = 'left join reefcast.station_hours o on o.site_id = f.site_id and o.time = f.valid_time';
const OBSERVED_GHI = 'case when o.retracted_at is null then o.ghi end';
const OBSERVED_KW = 'case when o.power_retracted_at is null then o.power_kw end';

const of = (columns: string): string => columns.replace(/\w+/g, 'f.$&');
const PLANT = of('possible_kw, capacity_kw, plant_state, power_method, power_model_id, smart_persistence_kw');

const OUTCOME = `f.step / 60000 as step_minutes, f.ghi, f.p10, f.p90, o.ghi as observed, f.power_kw, f.power_p10_kw,
  f.power_p90_kw, o.power_kw as observed_power_kw, f.power_kw * f.step / ${HOUR_MS} as energy_kwh,
  o.energy_kwh as observed_energy_kwh, f.possible_kw, f.capacity_kw, f.plant_state, f.method, f.power_method, f.clear_sky,
  f.raw_wrf, f.clear_sky >= 20 as is_daylight, f.is_hindcast`;
const OUTLOOK = `select f.site_id, f.issue_time, f.valid_time, f.day, f.lead_days, ${OUTCOME}`;
const OUTLOOKS = `from reefcast.issue_periods f ${OBSERVED} where f.product = 'outlook' and f.site_id is not null`;

const scoredHours = (day: string, when: string, isHindcast: boolean): string => `
  select f.site_id, ${day} as day, f.horizon, f.ghi, f.persistence, f.smart_persistence, o.ghi as observed
  from reefcast.hourly_periods f
  join reefcast.station_hours o on o.site_id = f.site_id and o.time = f.valid_time
  where ${when} and f.is_hindcast = ${isHindcast} and f.has_daylight and f.clear_sky >= 20
    and o.ghi is not null and o.retracted_at is null`;
const HOUR_REACHED = `date_part('hour', issue_time at time zone 'UTC') + f.horizon`;

const skill = (name: string, isHindcast: boolean): string => `
create or replace view reefcast.${name} as
select site_id, day, horizon, count(*)::integer as n,
  sqrt(avg((ghi - observed) ^ 2)) as rmse,
  avg(abs(ghi - observed)) as mae,
  avg(ghi - observed) as mbe,
  1 - sqrt(sum((ghi - observed) ^ 2) filter (where persistence is not null)
    / nullif(sum((persistence - observed) ^ 2), 0)) as skill_persistence,
  1 - sqrt(sum((ghi - observed) ^ 2) filter (where smart_persistence is not null)
    / nullif(sum((smart_persistence - observed) ^ 2), 0)) as skill_smart_persistence
from (
  ${scoredHours(ISSUE_DAY, `${HOUR_REACHED} < 24`, isHindcast)}
  union all
  ${scoredHours(`${ISSUE_DAY} + 1`, `${IS_LATE} and ${HOUR_REACHED} >= 24`, isHindcast)}
) scored
group by 1, 2, 3;`;

const SITE_VIEWS = `
-- A row for each period. The arrays are copied first, or a long one would be decompressed again for each element.
create view reefcast.issue_periods as
select ${HEAD}, i.own_periods, coalesce(a.horizons[n], n) as horizon,
  date_bin(i.step * interval '1 millisecond', i.issue_time, 'epoch')
    + coalesce(a.horizons[n], n) * (i.step * interval '1 millisecond') as valid_time, ${valuesOf('a')}
from reefcast.issues i
cross join lateral (select ${['horizons', ...ARRAYS].map((name) => `nullif(i.${name} || '{}', '{}') as ${name}`).join()} offset 0) a
cross join lateral generate_series(1, i.periods) n;

-- The same for the hourly product as first issued, in a form that the planner can estimate.
create view reefcast.hourly_periods as
select ${HEAD}, i.has_daylight, n as horizon, i.issue_time + n * interval '1 hour' as valid_time, ${valuesOf('i')}
from reefcast.issues i
join (values (1), (2), (3)) as horizons (n) on n <= i.periods
where ${HOURLY};

create or replace view reefcast.forecast_details as
select ${of('site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast')},
  ${OBSERVED_GHI} as observed, f.persistence, f.smart_persistence, f.clear_sky, f.clear_sky >= 20 as is_daylight,
  ${of('raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at')}, ${OBSERVED_KW} as observed_power_kw, ${PLANT}
from reefcast.hourly_periods f
${OBSERVED_HOUR};
${skill('forecast_skill', false)}
${skill('hindcast_skill', true)}

create or replace view reefcast.forecast_revisions as
select ${of(`site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast, persistence,
  smart_persistence, clear_sky, raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at`)}, ${PLANT}, f.revision,
  case when f.revision > 0 then f.issued_at end as revised_at, f.step as step_ms, o.ghi as observed,
  o.power_kw as observed_power_kw, f.clear_sky >= 20 as is_daylight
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
select f.site_id, f.issue_time, f.valid_time, f.horizon * (f.step / 60000) as lead_minutes, ${OUTCOME},
  f.smart_persistence, f.smart_persistence_kw, f.model_id, f.power_model_id
from reefcast.issue_periods f
${OBSERVED}
where f.product = 'forecast' and f.site_id is not null and f.revision = 0 and f.own_periods > 0
  and f.horizon <= f.own_periods;

create or replace view reefcast.outlook_forecasts as ${OUTLOOK} ${OUTLOOKS} and ${IS_LAST('site_id')};
create view reefcast.outlook_revisions as ${OUTLOOK}, f.revision, f.issued_at ${OUTLOOKS};

create or replace view reefcast.daily_curves as
select ${of('site_id, issue_time, day, lead_days, valid_time, ghi, p10, p90')}, ${OBSERVED_GHI} as observed,
  ${of('clear_sky, raw_wrf, power_kw, power_p10_kw, power_p90_kw, is_hindcast')}, ${OBSERVED_KW} as observed_power_kw,
  f.possible_kw, f.plant_state
from reefcast.issue_periods f
left join lateral (select * from reefcast.station_hours where site_id = f.site_id and time = f.valid_time limit 1) o on true
where f.product = 'daily' and f.step = ${HOUR_MS} and f.site_id is not null and ${IS_LAST('site_id')};

create or replace view reefcast.daily_totals as
select f.site_id, f.issue_time, d.day, d."leadDays" as lead_days, d.total as kwh_m2, c.observed_kwh_m2,
  d."previousDayTotal" as previous_day_kwh_m2, d."rawWrfTotal" as raw_wrf_kwh_m2, c.energy_kwh, d."modelId" as model_id,
  f.is_hindcast, c.observed_energy_kwh
from reefcast.issues f
cross join lateral jsonb_to_recordset(f.days) as d (day date, "leadDays" integer, "modelId" bigint, total float8,
  "rawWrfTotal" float8, "previousDayTotal" float8, "energyKwh" float8)
left join lateral (
  select sum(power_kw) as energy_kwh,
    case when bool_and(observed is not null or clear_sky < 20) then sum(observed) filter (where clear_sky > 0) / 1000 end
      as observed_kwh_m2,
    case when bool_and(observed_power_kw is not null or clear_sky < 20) then sum(observed_power_kw) end
      as observed_energy_kwh
  from reefcast.daily_curves c
  where coalesce(d.total, d."energyKwh") is not null
    and (c.site_id, c.issue_time, c.lead_days) = (f.site_id, f.issue_time, d."leadDays")
) c on true
where f.product = 'daily' and f.site_id is not null and ${IS_LAST('site_id')};`;

const whole = (value: string): string => `case when f.missing is null then ${value} end`;
const partial = (value: string): string => `case when f.missing is not null then ${value} end`;

/** A member's mean power over the period `f`, if all of that was measured. */
const MEMBER_KW = `
  select m.site_id, case when f.step = ${HOUR_MS} then (
      select h.power_kw from reefcast.station_hours h
      where h.site_id = m.site_id and h.time = f.valid_time and h.power_retracted_at is null
    ) else (
      select avg(s.power_kw) from reefcast.station_steps s
      where s.site_id = m.site_id and s.step = m.step and s.power_retracted_at is null
        and s.time > f.valid_time - f.step * interval '1 millisecond' and s.time <= f.valid_time
      having count(s.power_kw) = f.step / m.step
    ) end as kw
  from reefcast.lineup_members m where m.lineup_id = f.lineup_id offset 0`;

const totals = (product: string, more: string): string => `
select f.portfolio_id, f.issue_time, f.valid_time, f.step / 60000 as step_minutes, ${more},
  ${whole('f.power_kw')} as power_kw,
  ${whole('f.power_p10_kw')} as power_p10_kw,
  ${whole('f.power_p90_kw')} as power_p90_kw,
  ${whole(`f.power_kw * f.step / ${HOUR_MS}`)} as energy_kwh,
  o.kw as observed_power_kw, o.kw * f.step / ${HOUR_MS} as observed_energy_kwh,
  l.capacity_kw, l.members, f.missing is null as is_complete,
  (select string_agg(m.site_id, ' ' order by m.place) from reefcast.lineup_members m
    where m.lineup_id = f.lineup_id and m.place = any(string_to_array(f.missing, ' ')::integer[])) as missing_sites,
  o.unmeasured_sites,
  ${partial('f.power_kw')} as partial_power_kw,
  ${partial('f.power_p10_kw')} as partial_p10_kw,
  ${partial('f.power_p90_kw')} as partial_p90_kw,
  ${partial('f.capacity_kw')} as partial_capacity_kw,
  f.clear_sky >= 20 as is_daylight, f.is_hindcast, f.revision, f.issued_at, f.lineup_id
from reefcast.issue_periods f
join reefcast.lineups l on l.id = f.lineup_id
left join lateral (
  select case when count(kw) = count(*) then sum(kw) end as kw,
    string_agg(site_id, ' ' order by site_id) filter (where kw is null) as unmeasured_sites
  from (${MEMBER_KW}) member
) o on true
where f.product = '${product}' and f.portfolio_id is not null`;

const LEAD = `f.horizon * (f.step / 60000) as lead_minutes, ${whole('f.smart_persistence_kw')} as smart_persistence_kw`;

/** Scores forecasts of power, as first issued. Days are solar days, which no daylight straddles. */
const powerSkill = (name: string, keys: readonly string[], forecasts: string): string => `
create or replace view reefcast.${name} as
select ${keys[0]}, ((valid_time at time zone 'UTC') + (4 * longitude - step_minutes / 2.0) * interval '1 minute')::date as day,
  ${keys.slice(1).join()}, count(*)::integer as n,
  sqrt(avg(error ^ 2)) as rmse_kw,
  sqrt(avg((error / capacity_kw) ^ 2)) as rmse_share,
  avg(abs(error) / capacity_kw) as mae_share,
  avg(error / capacity_kw) as mbe_share,
  avg((abs(error) / capacity_kw <= tolerance)::integer)::float8 as within_tolerance,
  avg((observed_power_kw between power_p10_kw and power_p90_kw)::integer)::float8 as coverage,
  1 - sqrt(sum(error ^ 2) filter (where smart_persistence_kw is not null)
    / nullif(sum((smart_persistence_kw - observed_power_kw) ^ 2), 0)) as skill_smart_persistence
from (select f.*, power_kw - observed_power_kw as error, longitude, tolerance from ${forecasts}) scored
where is_daylight and error is not null and capacity_kw is not null
group by day, ${keys.join()};`;

const PORTFOLIO_VIEWS = `
create or replace view reefcast.portfolio_revisions as ${totals('forecast', LEAD)};
create or replace view reefcast.portfolio_forecasts as ${totals('forecast', LEAD)} and ${IS_LAST('portfolio_id')};
create or replace view reefcast.portfolio_outlooks as ${totals('outlook', 'f.day, f.is_whole_day')}
  and ${IS_LAST('portfolio_id')};`;

const SKILL_VIEWS = `
${powerSkill(
  'power_skill',
  ['site_id', 'lead_minutes', 'is_hindcast'],
  'reefcast.step_forecasts f join reefcast.sites on sites.id = f.site_id',
)}
${powerSkill(
  'portfolio_skill',
  ['portfolio_id', 'step_minutes', 'lead_minutes', 'is_hindcast'],
  'reefcast.portfolio_revisions f join reefcast.portfolios using (portfolio_id) where revision = 0',
)}`;

const REPLACED = `reefcast.revised_forecasts, reefcast.forecasts, reefcast.daily_hours, reefcast.daily_forecasts,
  reefcast.outlook_periods, reefcast.outlooks, reefcast.portfolio_periods, reefcast.portfolio_issues`;

// The views are replaced in place, so that grants on them and analysts' own views over them stay.
export default `
-- A process of the last release that is still running must not add a row that is then dropped.
lock table ${REPLACED} in exclusive mode;
${TABLE}${MOVE}${INDEXES}${SITE_VIEWS}${PORTFOLIO_VIEWS}${SKILL_VIEWS}

drop table ${REPLACED};

analyze reefcast.issues;
`;
