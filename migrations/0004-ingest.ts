export default `
-- From each of these times on, a site's earlier feature sets and models are out of use: they learnt from data since corrected.
create table reefcast.retirements (
  site_id text not null references reefcast.sites,
  retired_at timestamptz not null,
  reason text not null,
  primary key (site_id, retired_at)
);

-- The settings that a feed's stored data was read by, so that an edit can be told and followed.
create table reefcast.feed_settings (
  site_id text not null references reefcast.sites,
  feed text not null,
  settings jsonb not null,
  primary key (site_id, feed)
);
-- Release 0.1.0 kept only the position, and a digest of the rest.
insert into reefcast.feed_settings
select distinct on (site_id, feed) site_id, feed,
  jsonb_build_object('latitude', latitude, 'longitude', longitude, 'elevation', elevation, 'releaseDigest', settings)
from reefcast.source_files join reefcast.sites on sites.id = site_id
order by site_id, feed, items > 0 desc, read_at desc;

alter table reefcast.source_files add column notes jsonb not null default '{}';

-- Set on a sample that an edit has shown to be misread and that cannot be mended: a digest of the settings it was read by.
alter table reefcast.station_samples add column set_aside text;
-- Set on a sample that an edit left as it was, because the logger had changed: how it was understood, as JSON.
alter table reefcast.station_samples add column meaning text;

-- Samples whose time an edit gave to another. The next edit, which may undo that one, takes them up again.
create table reefcast.displaced_samples (like reefcast.station_samples including defaults);

-- Frames of another place or domain, kept in case the config returns to their basis.
create table reefcast.wrf_frames_aside (
  site_id text not null references reefcast.sites,
  basis text not null,
  valid_time timestamptz not null,
  init_time timestamptz not null,
  available_at timestamptz not null,
  variables jsonb not null,
  file_id bigint not null,
  primary key (site_id, basis, valid_time, init_time)
);
`;
