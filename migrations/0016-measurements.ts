const GROUP = 'file_id, label, suspect, set_aside, meaning';

const move = (table: string, displaced: boolean): string => `
    insert into reefcast.measurement_series
      (site_id, feed, variable, source_id, label, suspect, set_aside, meaning, displaced, last_time, times, values)
    select site, 'station', variable, ${GROUP}, ${displaced}, series.last_time, series.times, series.values
    from (
      select ${GROUP}, array_agg(time) as times, array_agg(ghi) as ghis, array_agg(extras) as others
      from (select * from reefcast.${table} where site_id = site order by time) as samples
      group by date_bin('24 hours', time, 'epoch'), ${GROUP}
    ) as days
    cross join lateral (
      select 'ghi' as variable, max(time) as last_time, array_agg(time) as times, array_agg(ghi) as values
      from unnest(times, ghis, others) as sample (time, ghi, extras)
      where ghi is not null or extras = '{}'
      having count(*) > 0
      union all
      select 'column:' || name, max(time), array_agg(time), array_agg((extras ->> name)::float8)
      from unnest(times, others) as sample (time, extras), jsonb_object_keys(extras) as name
      group by name
    ) as series;`;

export default `
-- A process of the last release that is still running must not add a row that is then dropped.
lock table reefcast.station_samples, reefcast.displaced_samples in exclusive mode;

-- Measurements of one variable from one source, within one UTC day. The arrays have an element for each.
create table reefcast.measurement_series (
  site_id text not null,
  feed text not null,
  -- 'ghi', or 'column:' and the name of another column.
  variable text not null,
  -- A row of source_files.
  source_id bigint not null,
  label text not null,
  suspect boolean not null,
  -- Set where an edit showed them to be misread beyond mending: a digest of the settings that they were read by.
  set_aside text,
  -- Set where an edit left them as they were, because the logger had changed: how they were understood, as JSON.
  meaning text,
  -- Whether an edit gave their times to others. The next edit, which may undo that one, takes them up again.
  displaced boolean not null,
  last_time timestamptz not null,
  times timestamptz[] not null,
  -- A null stands for a row that had a stamp and no value at all.
  values float8[] not null,
  -- Earlier releases did not record it.
  arrivals timestamptz[]
) with (autovacuum_vacuum_scale_factor = 0.05);

-- Samples before this time have been deleted, so the stored means are all that is known of those periods.
create table reefcast.pruned_measurements (
  site_id text not null references reefcast.sites,
  feed text not null,
  pruned_before timestamptz not null,
  primary key (site_id, feed)
);

do $$
declare
  site text;
  done integer := 0;
  total integer := (select count(*) from reefcast.sites);
begin
  for site in select id from reefcast.sites order by id loop
    ${move('station_samples', false)}
    ${move('displaced_samples', true)}

    -- Retention left no record, but only it leaves an hour with no sample near it.
    insert into reefcast.pruned_measurements
    select site, 'station', coalesce(
      (select hour_end - interval '1 hour' from reefcast.station_samples
        where site_id = site and time > pruned.time order by time limit 1),
      pruned.time)
    from (
      select time from reefcast.station_hours h
      where site_id = site and (
        select true from reefcast.station_samples s
        where s.site_id = site and s.time between h.time - interval '2 hours' and h.time + interval '1 hour' limit 1
      ) is null
      order by time desc limit 1
    ) as pruned;

    done := done + 1;
    raise notice 'measurements: % of % sites', done, total;
  end loop;
end $$;

create index on reefcast.measurement_series (site_id, feed, last_time);
drop table reefcast.station_samples, reefcast.displaced_samples;
`;
