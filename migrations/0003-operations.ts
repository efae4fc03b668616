export default `
create table reefcast.stage_runs (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  stage text not null,
  slot timestamptz not null,
  started_at timestamptz not null,
  duration_ms integer,
  outcome text not null check (outcome in ('running', 'ok', 'waiting', 'failed', 'interrupted')),
  message text,
  -- The connection that holds the stage's lock. When it is gone, so is the worker.
  backend_pid integer not null default pg_backend_pid()
);
create index on reefcast.stage_runs (site_id, stage, id);

create table reefcast.alerts (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  kind text not null,
  state text not null check (state in ('firing', 'recovered')),
  raised_at timestamptz not null,
  message text not null,
  delivered boolean not null
);
create index on reefcast.alerts (site_id, kind, id);

create view reefcast.stage_history as
select id, site_id, stage, slot, started_at, duration_ms,
  case when outcome = 'running'
    and backend_pid not in (select pid from pg_locks where locktype = 'advisory' and granted and pid is not null)
    then 'interrupted' else outcome end as outcome,
  case when outcome in ('failed', 'waiting') then message end as error,
  case when outcome = 'ok' then message end as summary
from reefcast.stage_runs;
`;
