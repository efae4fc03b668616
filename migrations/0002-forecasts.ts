const skill = (name: string, hindcast: boolean): string => `
create view reefcast.${name} as
select site_id, (valid_time at time zone 'UTC')::date as day, horizon,
  count(*)::integer as n,
  sqrt(avg((ghi - observed) ^ 2)) as rmse,
  avg(abs(ghi - observed)) as mae,
  avg(ghi - observed) as mbe,
  1 - sqrt(sum((ghi - observed) ^ 2) filter (where persistence is not null)
    / nullif(sum((persistence - observed) ^ 2), 0)) as skill_persistence,
  1 - sqrt(sum((ghi - observed) ^ 2) filter (where smart_persistence is not null)
    / nullif(sum((smart_persistence - observed) ^ 2), 0)) as skill_smart_persistence
from reefcast.forecast_details
where is_daylight and observed is not null and is_hindcast = ${hindcast}
group by 1, 2, 3;`;

const frozen = (table: string): string => `
create trigger frozen before update or delete on reefcast.${table}
for each row execute function reefcast.refuse_change();`;

export default `
create table reefcast.feature_sets (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  inputs text not null,
  horizon integer not null,
  version integer not null,
  selected_at timestamptz not null,
  method text not null,
  seed integer not null,
  window_start timestamptz not null,
  window_end timestamptz not null,
  features jsonb not null,
  subsets jsonb not null,
  importance jsonb not null,
  candidates integer not null,
  rmse float8 not null,
  fits integer not null,
  history jsonb not null,
  unique (site_id, inputs, horizon, version)
);
create index on reefcast.feature_sets (site_id, selected_at);

create table reefcast.models (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  feature_set_id bigint not null references reefcast.feature_sets,
  inputs text not null,
  horizon integer not null,
  trained_at timestamptz not null,
  seed integer not null,
  window_start timestamptz not null,
  window_end timestamptz not null,
  rows integer not null,
  validation_rmse float8 not null,
  regressor text not null,
  fitted jsonb not null,
  bands jsonb not null,
  digest text not null,
  unique (feature_set_id, trained_at, digest)
);

create table reefcast.model_decisions (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  inputs text not null,
  horizon integer not null,
  model_id bigint not null references reefcast.models,
  decided_at timestamptz not null,
  action text not null check (action in ('promoted', 'rejected', 'held', 'pinned', 'unpinned')),
  reason text not null,
  champion_id bigint references reefcast.models,
  hours integer,
  challenger_rmse float8,
  champion_rmse float8
);
create index on reefcast.model_decisions (site_id, inputs, horizon, decided_at, id);
create index on reefcast.model_decisions (model_id);

create table reefcast.forecasts (
  site_id text not null references reefcast.sites,
  issue_time timestamptz not null,
  horizon integer not null,
  valid_time timestamptz not null,
  ghi float8 not null,
  p10 float8 not null,
  p90 float8 not null,
  lower_width float8 not null,
  upper_width float8 not null,
  method text not null,
  model_id bigint references reefcast.models,
  is_hindcast boolean not null,
  clear_sky float8 not null,
  raw_wrf float8,
  persistence float8,
  smart_persistence float8,
  power_kw float8,
  power_p10_kw float8,
  power_p90_kw float8,
  ramp text,
  inputs jsonb not null,
  created_at timestamptz not null default now(),
  primary key (site_id, issue_time, horizon),
  check (0 <= p10 and p10 <= ghi and ghi <= p90)
);
create index on reefcast.forecasts (site_id, ((valid_time at time zone 'UTC')::date));

create table reefcast.daily_forecasts (
  site_id text not null references reefcast.sites,
  issue_time timestamptz not null,
  lead_days integer not null,
  day date not null,
  model_id bigint not null references reefcast.models,
  is_hindcast boolean not null,
  total float8,
  raw_wrf_total float8,
  previous_day_total float8,
  primary key (site_id, issue_time, lead_days)
);
create index on reefcast.daily_forecasts (site_id, day);

create table reefcast.daily_hours (
  site_id text not null,
  issue_time timestamptz not null,
  lead_days integer not null,
  valid_time timestamptz not null,
  ghi float8 not null,
  p10 float8 not null,
  p90 float8 not null,
  lower_width float8 not null,
  upper_width float8 not null,
  clear_sky float8 not null,
  raw_wrf float8,
  power_kw float8,
  power_p10_kw float8,
  power_p90_kw float8,
  primary key (site_id, issue_time, lead_days, valid_time),
  foreign key (site_id, issue_time, lead_days) references reefcast.daily_forecasts
);

create table reefcast.recent_scores (
  site_id text not null references reefcast.sites,
  horizon integer not null,
  verified_at timestamptz not null,
  n integer not null,
  rmse float8,
  mae float8,
  mbe float8,
  r2 float8,
  skill_persistence float8,
  skill_smart_persistence float8,
  coverage float8,
  pinball float8,
  primary key (site_id, horizon)
);

create function reefcast.refuse_change() returns trigger language plpgsql as $$
begin
  raise exception 'rows of reefcast.% are never changed or deleted', tg_table_name;
end $$;
${['feature_sets', 'models', 'forecasts', 'daily_forecasts', 'daily_hours'].map(frozen).join('')}

-- Observations are joined, not copied, so scores follow late and corrected measurements.
create view reefcast.forecast_details as
select f.site_id, f.issue_time, f.valid_time, f.horizon, f.ghi, f.p10, f.p90, f.method, f.model_id, f.is_hindcast,
  o.ghi as observed, f.persistence, f.smart_persistence, f.clear_sky, f.clear_sky >= 20 as is_daylight, f.raw_wrf,
  f.power_kw, f.power_p10_kw, f.power_p90_kw, f.ramp, f.created_at
from reefcast.forecasts f
left join reefcast.hourly_observations o on o.site_id = f.site_id and o.time = f.valid_time;

create view reefcast.forecast_history as
select site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast, observed, persistence,
  smart_persistence
from reefcast.forecast_details;
${skill('forecast_skill', false)}
${skill('hindcast_skill', true)}

create view reefcast.daily_curves as
select h.site_id, h.issue_time, d.day, h.lead_days, h.valid_time, h.ghi, h.p10, h.p90, o.ghi as observed, h.clear_sky,
  h.raw_wrf, h.power_kw, h.power_p10_kw, h.power_p90_kw, d.is_hindcast
from reefcast.daily_hours h
join reefcast.daily_forecasts d using (site_id, issue_time, lead_days)
left join reefcast.hourly_observations o on o.site_id = h.site_id and o.time = h.valid_time;

create view reefcast.daily_totals as
select d.site_id, d.issue_time, d.day, d.lead_days, d.total as kwh_m2, c.observed_kwh_m2,
  d.previous_day_total as previous_day_kwh_m2, d.raw_wrf_total as raw_wrf_kwh_m2, c.energy_kwh, d.model_id, d.is_hindcast
from reefcast.daily_forecasts d
left join lateral (
  select sum(power_kw) as energy_kwh,
    case when bool_and(observed is not null or clear_sky < 20) then sum(observed) filter (where clear_sky > 0) / 1000 end
      as observed_kwh_m2
  from reefcast.daily_curves c
  where d.total is not null and (c.site_id, c.issue_time, c.lead_days) = (d.site_id, d.issue_time, d.lead_days)
) c on true;

create view reefcast.model_history as
select d.site_id, d.inputs, d.horizon, d.decided_at, d.action, d.reason, d.model_id, m.regressor, m.trained_at,
  m.validation_rmse, s.version as feature_set_version, s.features, d.champion_id, d.hours, d.challenger_rmse,
  d.champion_rmse, d.id as decision_id
from reefcast.model_decisions d
join reefcast.models m on m.id = d.model_id
join reefcast.feature_sets s on s.id = m.feature_set_id;
`;
