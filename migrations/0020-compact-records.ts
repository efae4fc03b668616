const shown = `
  case when outcome in ('failed', 'waiting') then message end as error,
  case when outcome = 'ok' then message end as summary`;

export default `
-- A new model's parameters are compressed by src/store/models/compress.ts. Earlier ones stay as they are.
alter table reefcast.models
  add column compressed bytea,
  alter column fitted drop not null,
  add check ((fitted is null) <> (compressed is null));

-- A day's finished runs of one stage, with an element of each array for a run. As rows they take eight times the room.
create table reefcast.packed_runs (
  site_id text not null references reefcast.sites,
  stage text not null,
  first_id bigint not null,
  last_started_at timestamptz not null,
  ids bigint[],
  slots timestamptz[],
  starts timestamptz[],
  durations integer[],
  outcomes text[],
  messages text[],
  primary key (site_id, stage, first_id)
);

-- The runs that are not packed, which always take in each stage's last ones.
create view reefcast.recent_runs as
select id, site_id, stage, slot, started_at, duration_ms,
  case when outcome = 'running'
    and backend_pid not in (select pid from pg_locks where locktype = 'advisory' and granted and pid is not null)
    then 'interrupted' else outcome end as outcome, ${shown}
from reefcast.stage_runs;

create or replace view reefcast.stage_history as
select * from reefcast.recent_runs
union all
select id, site_id, stage, slot, started_at, duration_ms, outcome, ${shown}
from reefcast.packed_runs,
  unnest(ids, slots, starts, durations, outcomes, messages) as run (id, slot, started_at, duration_ms, outcome, message);
`;
