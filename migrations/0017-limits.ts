// A stored limit has no time of entry, and so counts as always known, as it did.
export default `
alter table reefcast.plant_limits
  drop constraint plant_limits_pkey,
  add column id bigint generated always as identity primary key,
  add column entered_at timestamptz,
  add column is_initial boolean not null default false,
  add column unlisted_at timestamptz,
  add column withdrawn_at timestamptz;
create index on reefcast.plant_limits (site_id, to_time);
`;
