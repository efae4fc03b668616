export default `
-- Where a site's measurements and its config disagree. A row stands until the site's next.
create table reefcast.diagnoses (
  site_id text not null references reefcast.sites,
  diagnosed_at timestamptz not null,
  -- A digest of all that the findings were last drawn from.
  basis text not null,
  findings jsonb not null,
  primary key (site_id, diagnosed_at)
);
`;
