export default `
create table reefcast.sites (
  id text primary key,
  name text not null,
  latitude float8 not null,
  longitude float8 not null,
  elevation float8 not null,
  timezone text not null,
  generated boolean not null,
  -- Once a site has issued on the real clock, a forecast for a past hour is a hindcast however it is asked for.
  issued_live boolean not null default false
);

create table reefcast.source_files (
  id bigint generated always as identity primary key,
  site_id text not null references reefcast.sites,
  feed text not null check (feed in ('station', 'nwp')),
  name text not null,
  size float8 not null,
  modified float8 not null,
  settings text not null,
  domain integer,
  items integer not null,
  problem text,
  pending_at timestamptz,
  digests jsonb not null,
  read_at timestamptz not null,
  unique (site_id, feed, name)
);

create table reefcast.station_samples (
  site_id text not null,
  time timestamptz not null,
  hour_end timestamptz not null,
  label text not null,
  ghi float8,
  suspect boolean not null,
  flags integer not null default 0,
  extras jsonb not null,
  file_id bigint not null,
  primary key (site_id, time)
);

create table reefcast.station_hours (
  site_id text not null references reefcast.sites,
  time timestamptz not null,
  ghi float8,
  retracted_at timestamptz,
  raw float8,
  clear_sky float8 not null,
  label text not null,
  step_ms integer not null,
  offset_ms integer not null,
  flags integer not null,
  last_index float8,
  spread float8,
  extras jsonb not null,
  primary key (site_id, time)
);

create table reefcast.site_warnings (
  site_id text not null references reefcast.sites,
  month_start timestamptz not null,
  kind text not null,
  from_time timestamptz not null,
  to_time timestamptz not null,
  message text not null,
  primary key (site_id, month_start, kind, from_time)
);

create table reefcast.wrf_frames (
  site_id text not null,
  valid_time timestamptz not null,
  init_time timestamptz not null,
  available_at timestamptz not null,
  variables jsonb not null,
  -- What an hourly forecast needs of older frames, readable without unpacking the rest.
  swdown float8 generated always as ((variables ->> 'SWDOWN')::float8) stored,
  acswdnb float8 generated always as ((variables ->> 'ACSWDNB')::float8) stored,
  t2 float8 generated always as ((variables ->> 'T2')::float8) stored,
  file_id bigint not null,
  primary key (site_id, valid_time, init_time)
);
create index on reefcast.wrf_frames (site_id, init_time);

create view reefcast.hourly_observations as
select site_id, time, ghi from reefcast.station_hours where ghi is not null and retracted_at is null;
`;
