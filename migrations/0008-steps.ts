const HOUR_MS = 3_600_000;

const POWER = `
  add column possible_kw float8,
  add column capacity_kw float8,
  add column plant_state text,
  add column power_method text,
  add column power_model_id bigint references reefcast.models,
  add column smart_persistence_kw float8,
  add column power_lower_width float8,
  add column power_upper_width float8,
  add column learnt_kw float8,
  add column physical_kw float8`;

// A site that has only a power meter has no forecast of GHI.
const WITHOUT_GHI = ['ghi', 'p10', 'p90', 'lower_width', 'upper_width']
  .map((column) => `alter column ${column} drop not null`)
  .join();

const ROLE = `add column target text not null default 'ghi', add column step integer not null default ${HOUR_MS}`;

const ISSUED = `site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast, persistence,
  smart_persistence, clear_sky, raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at`;
const PLANT = 'possible_kw, capacity_kw, plant_state, power_method, power_model_id, smart_persistence_kw';
const of = (owner: string, columns: string): string => columns.replace(/\w+/g, `${owner}.$&`);

const HOURLY_PRODUCT = `step = ${HOUR_MS} and horizon <= 3`;

const measurements = (table: string, step: string): string => `
select site_id, time, ${step} / 60000 as step_minutes,
  case when retracted_at is null then ghi end as ghi,
  case when power_retracted_at is null then power_kw end as power_kw,
  case when power_retracted_at is null then power_kw * ${step} / ${HOUR_MS} end as energy_kwh,
  down_at is not null as plant_down
from reefcast.${table}`;

/** Joins the measurements of a forecast `f` as `o`. */
const OBSERVED = `left join lateral (
  select * from reefcast.measurements where (site_id, time, step_minutes) = (f.site_id, f.valid_time, f.step / 60000) limit 1
) o on true`;

const OUTCOME = `f.step / 60000 as step_minutes, f.ghi, f.p10, f.p90, o.ghi as observed, f.power_kw, f.power_p10_kw,
  f.power_p90_kw, o.power_kw as observed_power_kw, f.power_kw * f.step / ${HOUR_MS} as energy_kwh,
  o.energy_kwh as observed_energy_kwh, f.possible_kw, f.capacity_kw, f.plant_state, f.method, f.power_method, f.clear_sky,
  f.raw_wrf, f.clear_sky >= 20 as is_daylight, f.is_hindcast`;

const decisions = (more: string): string => `
select d.site_id, d.inputs, d.horizon, d.decided_at, d.action, d.reason, d.model_id, m.regressor, m.trained_at,
  m.validation_rmse, s.version as feature_set_version, s.features, d.champion_id, d.hours, d.challenger_rmse,
  d.champion_rmse, d.id as decision_id ${more}
from reefcast.model_decisions d
join reefcast.models m on m.id = d.model_id
join reefcast.feature_sets s on s.id = m.feature_set_id`;

const frozen = (table: string): string => `
create trigger frozen before update or delete on reefcast.${table}
for each row execute function reefcast.refuse_change();`;

export default `
-- A column named step holds the length of a period in milliseconds.
alter table reefcast.sites
  add column step integer not null default ${HOUR_MS},
  add column reach integer not null default ${3 * HOUR_MS},
  add column tolerance float8,
  add column has_step_news boolean not null default false,
  -- A digest of the models that the site needs. When it has changed, a selection is owed.
  add column roles text;
alter table reefcast.stage_runs add column roles text;

alter table reefcast.station_hours
  add column power_kw float8,
  add column power_retracted_at timestamptz,
  add column power_last_index float8,
  add column power_spread float8,
  add column down_at timestamptz,
  add column down_since timestamptz,
  add column early jsonb;

create table reefcast.station_steps (
  like reefcast.station_hours including defaults,
  step integer not null,
  primary key (site_id, time, step),
  foreign key (site_id) references reefcast.sites
);

create table reefcast.plant_limits (
  site_id text not null references reefcast.sites,
  from_time timestamptz not null,
  to_time timestamptz not null,
  available_kw float8 not null,
  primary key (site_id, from_time, to_time, available_kw)
);

alter table reefcast.feature_sets ${ROLE},
  drop constraint feature_sets_site_id_inputs_horizon_version_key,
  add unique (site_id, target, step, inputs, horizon, version);
alter table reefcast.models ${ROLE};
alter table reefcast.model_decisions ${ROLE};
drop index reefcast.model_decisions_site_id_inputs_horizon_decided_at_id_idx;
create index on reefcast.model_decisions (site_id, target, step, inputs, horizon, decided_at, id);

alter table reefcast.revised_forecasts drop constraint revised_forecasts_site_id_issue_time_horizon_fkey;
alter table reefcast.forecasts ${POWER}, ${WITHOUT_GHI},
  add column step integer not null default ${HOUR_MS},
  drop constraint forecasts_pkey,
  add primary key (site_id, step, issue_time, horizon);
alter table reefcast.revised_forecasts ${POWER}, ${WITHOUT_GHI},
  add column step integer not null default ${HOUR_MS},
  drop constraint revised_forecasts_pkey,
  add primary key (site_id, step, issue_time, horizon, revision),
  add foreign key (site_id, step, issue_time, horizon) references reefcast.forecasts;
drop index reefcast.forecasts_site_id_timezone_idx;
create index on reefcast.forecasts (site_id, ((valid_time at time zone 'UTC')::date)) where step = ${HOUR_MS};

alter table reefcast.daily_forecasts add column energy_kwh float8;
alter table reefcast.daily_hours ${POWER}, ${WITHOUT_GHI}, add column method text not null default 'wrf_only';

create table reefcast.outlooks (
  site_id text not null references reefcast.sites,
  step integer not null,
  issue_time timestamptz not null,
  basis text not null,
  is_hindcast boolean not null,
  primary key (site_id, step, issue_time)
);

create table reefcast.outlook_periods (
  like reefcast.daily_hours including defaults,
  step integer not null,
  day date not null,
  model_id bigint references reefcast.models,
  primary key (site_id, step, issue_time, valid_time),
  foreign key (site_id, step, issue_time) references reefcast.outlooks,
  foreign key (power_model_id) references reefcast.models
);
${['outlooks', 'outlook_periods'].map(frozen).join('')}

create view reefcast.measurements as
${measurements('station_hours', String(HOUR_MS))}
union all
${measurements('station_steps', 'step')};

create or replace view reefcast.forecast_details as
select f.site_id, f.issue_time, f.valid_time, f.horizon, f.ghi, f.p10, f.p90, f.method, f.model_id, f.is_hindcast,
  case when o.retracted_at is null then o.ghi end as observed, f.persistence, f.smart_persistence, f.clear_sky,
  f.clear_sky >= 20 as is_daylight, f.raw_wrf, f.power_kw, f.power_p10_kw, f.power_p90_kw, f.ramp, f.created_at,
  case when o.power_retracted_at is null then o.power_kw end as observed_power_kw, ${of('f', PLANT)}
from reefcast.forecasts f
left join reefcast.station_hours o on o.site_id = f.site_id and o.time = f.valid_time
where ${HOURLY_PRODUCT};

drop view reefcast.latest_forecasts, reefcast.forecast_revisions;
create view reefcast.forecast_revisions as
select ${of('f', `${ISSUED}, ${PLANT}, revision, revised_at`)}, f.step as step_ms, o.ghi as observed,
  o.power_kw as observed_power_kw, f.clear_sky >= 20 as is_daylight
from (
  select ${ISSUED}, ${PLANT}, step, 0 as revision, null::timestamptz as revised_at from reefcast.forecasts
  union all
  select ${ISSUED}, ${PLANT}, step, revision, revised_at from reefcast.revised_forecasts
) f
${OBSERVED};

create view reefcast.latest_forecasts as
select f.*
from reefcast.sites s
cross join lateral (
  select distinct on (horizon) * from reefcast.forecast_revisions
  where site_id = s.id and step_ms = ${HOUR_MS} and horizon <= 3
    and issue_time = (select max(issue_time) from reefcast.forecasts where site_id = s.id and step = ${HOUR_MS})
  order by horizon, revision desc
) f
where s.removed_at is null;

create view reefcast.step_forecasts as
select f.site_id, f.issue_time, f.valid_time, f.horizon * (f.step / 60000) as lead_minutes, ${OUTCOME},
  f.smart_persistence, f.smart_persistence_kw, f.model_id, f.power_model_id
from reefcast.sites s
join reefcast.forecasts f on f.site_id = s.id and f.step = s.step
${OBSERVED}
where f.step < ${HOUR_MS} or f.horizon * f.step <= s.reach;

create view reefcast.outlook_forecasts as
select f.site_id, f.issue_time, f.valid_time, f.day, f.lead_days, ${OUTCOME}
from (select * from reefcast.outlook_periods join reefcast.outlooks using (site_id, step, issue_time)) f
${OBSERVED};

-- Days are solar days, which no daylight straddles: Postgres would read a zone such as UTC+8 the wrong way round.
create view reefcast.power_skill as
select f.site_id,
  ((f.valid_time at time zone 'UTC') + (4 * s.longitude - f.step_minutes / 2.0) * interval '1 minute')::date as day,
  f.lead_minutes, f.is_hindcast, count(*)::integer as n,
  sqrt(avg(error ^ 2)) as rmse_kw,
  sqrt(avg((error / capacity_kw) ^ 2)) as rmse_share,
  avg(abs(error) / capacity_kw) as mae_share,
  avg(error / capacity_kw) as mbe_share,
  avg((abs(error) / capacity_kw <= s.tolerance)::integer)::float8 as within_tolerance,
  avg((observed_power_kw between power_p10_kw and power_p90_kw)::integer)::float8 as coverage,
  1 - sqrt(sum(error ^ 2) filter (where smart_persistence_kw is not null)
    / nullif(sum((smart_persistence_kw - observed_power_kw) ^ 2), 0)) as skill_smart_persistence
from (select *, power_kw - observed_power_kw as error from reefcast.step_forecasts) f
join reefcast.sites s on s.id = f.site_id
where is_daylight and error is not null and capacity_kw is not null
group by 1, 2, 3, 4;

create or replace view reefcast.daily_curves as
select h.site_id, h.issue_time, d.day, h.lead_days, h.valid_time, h.ghi, h.p10, h.p90,
  case when o.retracted_at is null then o.ghi end as observed, h.clear_sky, h.raw_wrf, h.power_kw, h.power_p10_kw,
  h.power_p90_kw, d.is_hindcast, case when o.power_retracted_at is null then o.power_kw end as observed_power_kw,
  h.possible_kw, h.plant_state
from reefcast.daily_hours h
join reefcast.daily_forecasts d using (site_id, issue_time, lead_days)
left join reefcast.station_hours o on o.site_id = h.site_id and o.time = h.valid_time;

create or replace view reefcast.daily_totals as
select d.site_id, d.issue_time, d.day, d.lead_days, d.total as kwh_m2, c.observed_kwh_m2,
  d.previous_day_total as previous_day_kwh_m2, d.raw_wrf_total as raw_wrf_kwh_m2, c.energy_kwh, d.model_id, d.is_hindcast,
  c.observed_energy_kwh
from reefcast.daily_forecasts d
left join lateral (
  select sum(power_kw) as energy_kwh,
    case when bool_and(observed is not null or clear_sky < 20) then sum(observed) filter (where clear_sky > 0) / 1000 end
      as observed_kwh_m2,
    case when bool_and(observed_power_kw is not null or clear_sky < 20) then sum(observed_power_kw) end
      as observed_energy_kwh
  from reefcast.daily_curves c
  where coalesce(d.total, d.energy_kwh) is not null
    and (c.site_id, c.issue_time, c.lead_days) = (d.site_id, d.issue_time, d.lead_days)
) c on true;

create or replace view reefcast.model_history as ${decisions('')}
where d.target = 'ghi' and d.step = ${HOUR_MS} and d.horizon <= 3;
create view reefcast.all_model_history as ${decisions(', d.target, d.step as step_ms')};
`;
