const HOUR_MS = 3_600_000;

const REFERENCES = {
  forecasts: ['model_id', 'power_model_id'],
  revised_forecasts: ['model_id', 'power_model_id'],
  outlook_periods: ['model_id', 'power_model_id'],
  daily_forecasts: ['model_id'],
  daily_hours: ['power_model_id'],
};
const INDEXES = Object.entries(REFERENCES).flatMap(([table, columns]) =>
  columns.map((column) => `create index on reefcast.${table} (${column}) where ${column} is not null;`),
);

const HISTORY = `site_id, inputs, horizon, decided_at, action, reason, model_id, regressor, trained_at, validation_rmse,
  feature_set_version, features, champion_id, hours, challenger_rmse, champion_rmse, decision_id`;

export default `
create or replace function reefcast.refuse_change() returns trigger language plpgsql as $$
begin
  if tg_op = 'UPDATE' and current_setting('reefcast.renaming', true) = 'on' then
    return new;
  end if;
  if tg_op = 'DELETE' and current_setting('reefcast.pruning', true) = 'on' then
    return old;
  end if;
  raise exception 'rows of reefcast.% are never changed or deleted', tg_table_name;
end $$;

-- Deleting a model asks each of these whether it is referred to.
${INDEXES.join('\n')}

-- Step forecasts issued before this time have been deleted, and are not missed ones.
create table reefcast.pruned_steps (
  site_id text primary key references reefcast.sites,
  issued_before timestamptz not null
);

-- The decisions on deleted models, out of reach of all that chooses a model.
create table reefcast.pruned_decisions (
  decision_id bigint primary key,
  site_id text not null references reefcast.sites,
  target text not null,
  step_ms integer not null,
  inputs text not null,
  horizon integer not null,
  decided_at timestamptz not null,
  action text not null,
  reason text not null,
  model_id bigint not null,
  regressor text not null,
  trained_at timestamptz not null,
  validation_rmse float8 not null,
  feature_set_version integer not null,
  features jsonb not null,
  champion_id bigint,
  hours integer,
  challenger_rmse float8,
  champion_rmse float8
);
create index on reefcast.pruned_decisions (site_id, decided_at);
alter table reefcast.model_decisions drop constraint model_decisions_champion_id_fkey;

create or replace view reefcast.all_model_history as
select d.site_id, d.inputs, d.horizon, d.decided_at, d.action, d.reason, d.model_id, m.regressor, m.trained_at,
  m.validation_rmse, s.version as feature_set_version, s.features, d.champion_id, d.hours, d.challenger_rmse,
  d.champion_rmse, d.id as decision_id, d.target, d.step as step_ms
from reefcast.model_decisions d
join reefcast.models m on m.id = d.model_id
join reefcast.feature_sets s on s.id = m.feature_set_id
union all
select ${HISTORY}, target, step_ms from reefcast.pruned_decisions;

create or replace view reefcast.model_history as
select ${HISTORY} from reefcast.all_model_history where target = 'ghi' and step_ms = ${HOUR_MS} and horizon <= 3;
`;
