const COLUMNS = `site_id, issue_time, valid_time, horizon, ghi, p10, p90, method, model_id, is_hindcast, persistence,
  smart_persistence, clear_sky, raw_wrf, power_kw, power_p10_kw, power_p90_kw, ramp, created_at`;

export default `
alter table reefcast.sites
  -- The config that last named the site. Only that one can tell that the site has been taken out.
  add column config_path text,
  add column removed_at timestamptz,
  -- Data or a model has come since the forecast stage last looked.
  add column has_news boolean not null default false,
  -- A new site's first live issue, for as long as the hindcasts before it are owed.
  add column backfill_before timestamptz;

-- A generation is the number of a site's retirements. Times cannot order a set and a retirement within one hour.
alter table reefcast.feature_sets add column generation integer not null default 0;
-- What a run started from. When that has changed, the stage is owed again.
alter table reefcast.stage_runs add column generation integer not null default 0, add column newest_set_id bigint;

alter table reefcast.model_decisions
  drop constraint model_decisions_action_check,
  add check (action in ('promoted', 'rejected', 'held', 'pinned', 'unpinned', 'retired'));

create or replace function reefcast.refuse_change() returns trigger language plpgsql as $$
begin
  if tg_op = 'UPDATE' and current_setting('reefcast.renaming', true) = 'on' then
    return new;
  end if;
  raise exception 'rows of reefcast.% are never changed or deleted', tg_table_name;
end $$;

create table reefcast.revised_forecasts (
  like reefcast.forecasts including defaults including constraints,
  revision integer not null check (revision > 0),
  revised_at timestamptz not null,
  primary key (site_id, issue_time, horizon, revision),
  foreign key (site_id, issue_time, horizon) references reefcast.forecasts,
  foreign key (model_id) references reefcast.models
);
create trigger frozen before update or delete on reefcast.revised_forecasts
for each row execute function reefcast.refuse_change();

create view reefcast.forecast_revisions as
select f.*, o.ghi as observed, f.clear_sky >= 20 as is_daylight
from (
  select ${COLUMNS}, 0 as revision, null::timestamptz as revised_at from reefcast.forecasts
  union all
  select ${COLUMNS}, revision, revised_at from reefcast.revised_forecasts
) f
left join reefcast.hourly_observations o on o.site_id = f.site_id and o.time = f.valid_time;

create view reefcast.latest_forecasts as
select f.*
from reefcast.sites s
cross join lateral (
  select distinct on (horizon) * from reefcast.forecast_revisions
  where site_id = s.id and issue_time = (select max(issue_time) from reefcast.forecasts where site_id = s.id)
  order by horizon, revision desc
) f
where s.removed_at is null;

create view reefcast.site_list as
select id as site_id, name, latitude, longitude, elevation, timezone, generated, removed_at from reefcast.sites;
`;
