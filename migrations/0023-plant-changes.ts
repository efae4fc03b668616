const HOUR_MS = 3_600_000;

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
  coalesce(${whole('f.capacity_kw')}, l.capacity_kw) as capacity_kw, l.members, f.missing is null as is_complete,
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

const IS_LAST = `not exists (
  select from reefcast.issues later
  where (later.portfolio_id, later.product, later.step, later.issue_time) = (f.portfolio_id, f.product, f.step, f.issue_time)
    and later.revision > f.revision
)`;

// The views are those of migration 15, but a whole total has the capacity of its own period.
export default `
-- When a change of the plant was last entered, or edited, for a time long past.
alter table reefcast.sites add column plant_revised_at timestamptz;

create or replace view reefcast.portfolio_revisions as ${totals('forecast', LEAD)};
create or replace view reefcast.portfolio_forecasts as ${totals('forecast', LEAD)} and ${IS_LAST};
create or replace view reefcast.portfolio_outlooks as ${totals('outlook', 'f.day, f.is_whole_day')} and ${IS_LAST};
`;
