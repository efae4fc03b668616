// A stored limit has no time of entry, and so counts as always known, as it did.
export default `
alter table reefcast.plant_limits
  drop constraint plant_limits_pkey,
  add column id bigint generated always as identity primary key,
  add column entered_at timestamptz,
  add column is_initial boolean not null default false,
  add column confirmed_at timestamptz,
  add column unlisted_at timestamptz,
  add column withdrawn_at timestamptz;
create index on reefcast.plant_limits (site_id, to_time);

-- A 0.2.0 process that is still running would delete a site's rows and write them again without their history.
-- By statement, so that it is also refused at a site that has no rows yet.
create trigger kept before delete on reefcast.plant_limits
for each statement execute function reefcast.refuse_change();
`;
