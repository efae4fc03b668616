export default `
-- Each description of a site or a portfolio that a process has taken up. Of each, the one with the highest id is in force.
create table reefcast.descriptions (
  id bigint generated always as identity primary key,
  site_id text references reefcast.sites,
  portfolio_id text,
  -- Of the settings that all processes must agree on.
  digest text not null,
  -- All its settings, without secrets.
  settings jsonb not null,
  taken_up_at timestamptz not null,
  -- The config's file and its host.
  source text not null,
  check ((site_id is null) <> (portfolio_id is null))
);
create index on reefcast.descriptions (site_id);

-- Each run, worker and serve. A row counts only while its process holds the advisory lock of that name.
create table reefcast.processes (
  lock_name text primary key,
  title text not null,
  source text not null,
  is_worker boolean not null,
  -- Of the descriptions in its config, by subject.
  digests jsonb not null,
  -- Why it has not taken up its files as they stand.
  refusal text
);

-- Null for an alert about the config, which belongs to no site.
alter table reefcast.alerts alter column site_id drop not null;

-- Null if the models of every target were retired. A target's generation counts those rows and its own.
alter table reefcast.retirements add column target text check (target in ('ghi', 'power'));
`;
