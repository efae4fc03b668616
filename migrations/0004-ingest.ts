export default `
-- From each of these times on, a site's earlier feature sets and models are out of use: they learnt from data since corrected.
create table reefcast.retirements (
  site_id text not null references reefcast.sites,
  retired_at timestamptz not null,
  reason text not null,
  primary key (site_id, retired_at)
);
`;
