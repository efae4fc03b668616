export default `
-- How the posting of each alert went. One that is abandoned is no longer tried.
alter table reefcast.alerts
  add column attempts integer not null default 0,
  add column tried_at timestamptz,
  add column error text,
  add column abandoned_at timestamptz;
create index on reefcast.alerts (id) where not delivered;
`;
