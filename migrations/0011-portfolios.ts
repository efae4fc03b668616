const HOUR_MS = 3_600_000;
const KEY = 'portfolio_id, product, step, issue_time, revision';

const whole = (value: string): string => `case when cardinality(p.missing) = 0 then ${value} end`;
const partial = (value: string): string => `case when cardinality(p.missing) > 0 then ${value} end`;

/** A member's mean power over the period `p`, if all of that was measured. */
const MEMBER_KW = `
  select m.site_id, case when p.step = ${HOUR_MS} then (
    select h.power_kw from reefcast.station_hours h
    where h.site_id = m.site_id and h.time = p.valid_time and h.power_retracted_at is null
  ) else (
    select avg(s.power_kw) from reefcast.station_steps s
    where s.site_id = m.site_id and s.step = m.step and s.power_retracted_at is null
      and s.time > p.valid_time - p.step * interval '1 millisecond' and s.time <= p.valid_time
    having count(s.power_kw) = p.step / m.step
  ) end as kw
  from reefcast.lineup_members m where m.lineup_id = i.lineup_id offset 0`;

const periods = (product: string, more: string): string => `
select p.portfolio_id, p.issue_time, p.valid_time, p.step / 60000 as step_minutes, ${more},
  ${whole('p.power_kw')} as power_kw,
  ${whole('p.power_p10_kw')} as power_p10_kw,
  ${whole('p.power_p90_kw')} as power_p90_kw,
  ${whole(`p.power_kw * p.step / ${HOUR_MS}`)} as energy_kwh,
  o.kw as observed_power_kw, o.kw * p.step / ${HOUR_MS} as observed_energy_kwh,
  l.capacity_kw, l.members, cardinality(p.missing) = 0 as is_complete,
  (select string_agg(m.site_id, ' ' order by m.place) from reefcast.lineup_members m
    where m.lineup_id = i.lineup_id and m.place = any(p.missing)) as missing_sites,
  o.unmeasured_sites,
  ${partial('p.power_kw')} as partial_power_kw,
  ${partial('p.power_p10_kw')} as partial_p10_kw,
  ${partial('p.power_p90_kw')} as partial_p90_kw,
  ${partial('p.capacity_kw')} as partial_capacity_kw,
  p.clear_sky >= 20 as is_daylight, i.is_hindcast, p.revision, i.issued_at, i.lineup_id
from reefcast.portfolio_periods p
join reefcast.portfolio_issues i using (${KEY})
join reefcast.lineups l on l.id = i.lineup_id
left join lateral (
  select case when count(kw) = count(*) then sum(kw) end as kw,
    string_agg(site_id, ' ' order by site_id) filter (where kw is null) as unmeasured_sites
  from (${MEMBER_KW}) member
) o on true
where p.product = '${product}'`;

const LEAD = `(extract(epoch from p.valid_time - p.issue_time) / 60)::integer as lead_minutes,
  ${whole('p.smart_persistence_kw')} as smart_persistence_kw`;

const AS_LAST_REVISED = `and not exists (
  select from reefcast.portfolio_issues later
  where (later.portfolio_id, later.product, later.step, later.issue_time) = (p.portfolio_id, p.product, p.step, p.issue_time)
    and later.revision > p.revision
)`;

const frozen = (table: string): string => `
create trigger frozen before update or delete on reefcast.${table}
for each row execute function reefcast.refuse_change();`;

export default `
create table reefcast.portfolios (
  portfolio_id text primary key,
  name text not null,
  timezone text not null,
  longitude float8 not null,
  tolerance float8 not null
);

-- A portfolio's members from one change of them to the next.
create table reefcast.lineups (
  id bigint generated always as identity primary key,
  portfolio_id text not null references reefcast.portfolios,
  since timestamptz not null,
  members integer not null,
  capacity_kw float8 not null
);
create index on reefcast.lineups (portfolio_id, id);

-- Other rows name a member by its place, so a site's new id has to be written only here. A member that has never run
-- is not among the sites.
create table reefcast.lineup_members (
  lineup_id bigint not null references reefcast.lineups,
  place integer not null,
  site_id text not null,
  step integer not null,
  capacity_kw float8 not null,
  primary key (lineup_id, place)
);

create table reefcast.portfolio_issues (
  portfolio_id text not null references reefcast.portfolios,
  product text not null check (product in ('forecast', 'outlook')),
  step integer not null,
  issue_time timestamptz not null,
  revision integer not null,
  lineup_id bigint not null references reefcast.lineups,
  -- A digest of what the members had issued. When it has changed, a revision is owed.
  basis text not null,
  is_hindcast boolean not null,
  issued_at timestamptz not null,
  primary key (${KEY})
);

-- The numbers are sums over the members that are not missing.
create table reefcast.portfolio_periods (
  portfolio_id text not null,
  product text not null,
  step integer not null,
  issue_time timestamptz not null,
  revision integer not null,
  valid_time timestamptz not null,
  day date,
  is_whole_day boolean,
  power_kw float8,
  power_p10_kw float8,
  power_p90_kw float8,
  smart_persistence_kw float8,
  capacity_kw float8 not null,
  clear_sky float8 not null,
  missing integer[] not null,
  primary key (${KEY}, valid_time),
  foreign key (${KEY}) references reefcast.portfolio_issues
);
${['lineups', 'lineup_members', 'portfolio_issues', 'portfolio_periods'].map(frozen).join('')}

-- A day's joint errors. They can always be counted again from the members' rows.
create table reefcast.joint_errors (
  lineup_id bigint not null references reefcast.lineups,
  product text not null,
  step integer not null,
  day_start timestamptz not null,
  counted_at timestamptz not null,
  errors jsonb not null,
  primary key (lineup_id, product, step, day_start)
);

create view reefcast.portfolio_revisions as ${periods('forecast', LEAD)};
create view reefcast.portfolio_forecasts as ${periods('forecast', LEAD)} ${AS_LAST_REVISED};
create view reefcast.portfolio_outlooks as ${periods('outlook', 'p.day, p.is_whole_day')} ${AS_LAST_REVISED};

create view reefcast.portfolio_days as
select portfolio_id, issue_time, day, is_hindcast, is_whole_day, bool_and(is_complete) as is_complete,
  case when is_whole_day and bool_and(is_complete) then sum(energy_kwh) end as energy_kwh,
  case when bool_and(is_complete) then sum(energy_kwh) end as ahead_kwh,
  case when is_whole_day and bool_and(observed_energy_kwh is not null or not is_daylight) then sum(observed_energy_kwh) end
    as observed_energy_kwh
from reefcast.portfolio_outlooks
group by portfolio_id, issue_time, day, is_hindcast, is_whole_day;

create view reefcast.portfolio_skill as
select f.portfolio_id,
  ((f.valid_time at time zone 'UTC') + (4 * p.longitude - f.step_minutes / 2.0) * interval '1 minute')::date as day,
  f.step_minutes, f.lead_minutes, f.is_hindcast, count(*)::integer as n,
  sqrt(avg(error ^ 2)) as rmse_kw,
  sqrt(avg((error / capacity_kw) ^ 2)) as rmse_share,
  avg(abs(error) / capacity_kw) as mae_share,
  avg(error / capacity_kw) as mbe_share,
  avg((abs(error) / capacity_kw <= p.tolerance)::integer)::float8 as within_tolerance,
  avg((observed_power_kw between power_p10_kw and power_p90_kw)::integer)::float8 as coverage,
  1 - sqrt(sum(error ^ 2) filter (where smart_persistence_kw is not null)
    / nullif(sum((smart_persistence_kw - observed_power_kw) ^ 2), 0)) as skill_smart_persistence
from (select *, power_kw - observed_power_kw as error from reefcast.portfolio_forecasts) f
join reefcast.portfolios p using (portfolio_id)
where is_daylight and error is not null
group by 1, 2, 3, 4, 5;

create view reefcast.portfolio_members as
select l.portfolio_id, p.name, p.timezone, m.site_id, m.capacity_kw, m.lineup_id, l.since,
  l.id = (select max(id) from reefcast.lineups where portfolio_id = l.portfolio_id) as is_current
from reefcast.lineup_members m
join reefcast.lineups l on l.id = m.lineup_id
join reefcast.portfolios p using (portfolio_id);
`;
