export default `
-- A site's weather feeds, as its config last listed them, so that an edit can be told and followed.
create table reefcast.feeds (
  site_id text not null references reefcast.sites,
  -- What its rows are stored under: its name, or for a feed that has left the config one that no config can give.
  feed text not null,
  name text not null,
  -- Its place in the order of preference. Null once it has left.
  rank integer,
  -- A public model's id, or 'files'.
  model text not null,
  -- Where it was last read from. Null if that is not known.
  place text,
  -- How far its archive has been fetched. Null until that has been looked into.
  archive_runs integer,
  archive_done integer,
  primary key (site_id, feed)
);
insert into reefcast.feeds (site_id, feed, name, rank, model)
select site_id, '', '', 0, 'files' from reefcast.feed_settings where feed = 'nwp';

-- Which hours of a public model's run a site has, and when the others were last found absent.
create table reefcast.fetched_runs (
  site_id text not null references reefcast.sites,
  feed text not null,
  init_time timestamptz not null,
  -- Every hour of lead up to this, and those in the list.
  through integer not null,
  beyond jsonb not null,
  missed_at timestamptz,
  primary key (site_id, feed, init_time)
);

-- A named feed's files and settings are under 'nwp:' and its name.
alter table reefcast.source_files drop constraint source_files_feed_check;

drop index reefcast.wrf_frames_site_id_init_time_idx;
alter table reefcast.wrf_frames
  add column feed text not null default '',
  add column mean_span float8 generated always as ((variables ->> 'MEAN_SPAN')::float8) stored,
  drop constraint wrf_frames_pkey,
  add primary key (site_id, feed, valid_time, init_time);
create index on reefcast.wrf_frames (site_id, feed, init_time);

alter table reefcast.wrf_frames_aside
  add column feed text not null default '',
  add column mean_span float8 generated always as ((variables ->> 'MEAN_SPAN')::float8) stored,
  drop constraint wrf_frames_aside_pkey,
  add primary key (site_id, feed, basis, valid_time, init_time);
`;
