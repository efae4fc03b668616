const RIVALS = ['own_ghi', 'pooled_ghi', 'own_kw', 'pooled_kw'].map((column) => `add column ${column} float8`).join();
const ISSUED = ['forecasts', 'revised_forecasts', 'daily_hours', 'outlook_periods'];

export default `
-- A model that is pooled over a fleet, and its feature set, belong to no one site.
alter table reefcast.feature_sets alter column site_id drop not null;
alter table reefcast.models alter column site_id drop not null;
create index on reefcast.models (trained_at) where site_id is null;

-- The sites that such a model learnt from, and how often their data had been corrected by then.
create table reefcast.pool_teachers (
  model_id bigint not null references reefcast.models,
  site_id text not null references reefcast.sites,
  generation integer not null,
  primary key (model_id, site_id)
);

${ISSUED.map((table) => `alter table reefcast.${table} ${RIVALS};`).join('\n')}
`;
