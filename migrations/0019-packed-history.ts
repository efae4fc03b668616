const DAY = `date_bin('1 day', time, 'epoch')`;
const doubles = (...names: string[]): string =>
  names.map((name) => `float8send(coalesce(${name}, 'NaN'))`).join(' || ');

const TIMES = ['retracted_at', 'power_retracted_at', 'down_at'];
const HAS_DETAIL = `(early is not null or (raw is not null and (ghi >= 0) is not true))`;
const STATUS = `(label, step_ms, offset_ms, ${TIMES.join()}, ${HAS_DETAIL})`;
const STATUS_JSON = `json_build_array(label, step_ms, offset_ms,
  ${TIMES.map((name) => `floor(extract(epoch from ${name}) * 1000)`).join()}, ${HAS_DETAIL})::text`;

/** The rows of `period_days`, as src/store/measurements/brief-periods.ts reads them. */
const periodDays = (table: string, step: string) => (condition: string) => `
  select site_id, step, day, string_agg(record || int2send(length(status)::int2) || textsend(status), ''), count(*)
  from (
    select site_id, ${step} as step, ${DAY} as day, timestamptz_send(time) || ${doubles('ghi', 'clear_sky', 'power_kw')} as record,
      case when lag(time) over day is null or lag(${STATUS}) over day is distinct from ${STATUS} then ${STATUS_JSON} else '' end
        as status
    from reefcast.${table} where ${condition}
    window day as (partition by site_id, ${step}, ${DAY} order by time)
    order by 1, 2, 3, time
  ) periods group by 1, 2, 3`;

/** The rows of `nwp_runs`, as src/store/weather/load-frames.ts reads them. */
const nwpRuns = (condition: string): string => `
  select site_id, feed, init_time, string_agg(timestamptz_send(valid_time) || timestamptz_send(available_at)
    || ${doubles('swdown', 'acswdnb', 't2', 'mean_span')}, '' order by valid_time), max(valid_time)
  from reefcast.wrf_frames where swdown is not null and ${condition} group by 1, 2, 3`;

interface Packing {
  readonly source: string;
  readonly target: string;
  /** The target's key, from a row of the source. */
  readonly key: Readonly<Record<string, string>>;
  /** Chooses the source's rows that go into the target's row `pack`. */
  readonly members: string;
  readonly rows: (condition: string) => string;
  /** The target's other columns. */
  readonly values: readonly string[];
}

const IN_DAY = `site_id = pack.site_id and time >= pack.day and time < pack.day + interval '24 hours'`;
const ofPeriods = (source: string, step: string): Packing => ({
  ...{ source, target: 'period_days', key: { site_id: 'site_id', step, day: DAY }, values: ['records', 'periods'] },
  ...{ members: `${IN_DAY} and ${step} = pack.step`, rows: periodDays(source, step) },
});

const PACKINGS: readonly Packing[] = [
  ofPeriods('station_hours', '3600000::integer'),
  ofPeriods('station_steps', 'step'),
  {
    ...{ source: 'wrf_frames', target: 'nwp_runs', rows: nwpRuns, values: ['records', 'last_time'] },
    key: { site_id: 'site_id', feed: 'feed', init_time: 'init_time' },
    // No index can serve this test of the feed, or the planner might scan all its runs in the primary key.
    members: 'site_id = pack.site_id and init_time = pack.init_time and feed is not distinct from pack.feed',
  },
];

function triggers({ source, target, key, members, rows, values }: Packing): string {
  const names = Object.keys(key);
  const own = names.map((name) => `pack.${name}`).join();
  const keysIn = (table: string): string =>
    `select distinct ${names.map((name) => `${key[name]} as ${name}`).join()} from ${table}`;
  const repack = (keys: string): string => `
    for pack in ${keys} order by 1, 2, 3 loop
      -- Locks the row first, so that the next statement sees all that another writer has committed.
      insert into reefcast.${target} (${names.join()}) values (${own})
      on conflict (${names.join()}) do update set records = '' where false;
      insert into reefcast.${target} ${rows(members)}
      on conflict (${names.join()}) do update set ${values.map((name) => `${name} = excluded.${name}`).join()};
      if not found then delete from reefcast.${target} where (${names.join()}) = (${own}); end if;
    end loop;`;
  const events = {
    insert: 'referencing new table as changed',
    delete: 'referencing old table as changed',
    update: 'referencing new table as changed old table as previous',
  };
  const create = Object.entries(events).map(
    ([event, tables]) => `
    create trigger pack_on_${event} after ${event} on reefcast.${source} ${tables} execute function reefcast.pack_${source}();
    alter table reefcast.${source} enable always trigger pack_on_${event};`,
  );
  // A session keeps its plans, and may have made them while the tables were empty.
  return `
  create function reefcast.pack_${source}() returns trigger language plpgsql set enable_seqscan = off set jit = off as $$
  declare pack record;
  begin
    if tg_op = 'UPDATE' then ${repack(`${keysIn('changed')} union ${keysIn('previous')}`)}
    else ${repack(keysIn('changed'))}
    end if;
    return null;
  end $$;
  ${create.join('')}`;
}

export default `
-- Every issue reads a month of its site's and its neighbours' means and radiation. These two tables hold them side by
-- side, a row for each UTC day or run. Only the triggers write them, and backups leave them out.
create table reefcast.period_days (
  site_id text not null,
  step integer not null,
  day timestamptz not null,
  records bytea not null default '',
  periods integer not null default 0,
  primary key (site_id, step, day)
) with (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.02);

create table reefcast.nwp_runs (
  site_id text not null,
  feed text not null,
  init_time timestamptz not null,
  records bytea not null default '',
  last_time timestamptz,
  primary key (site_id, feed, init_time)
) with (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.02);
create index on reefcast.nwp_runs (site_id, feed, last_time);

-- Compression would cost more than all the rest.
alter table reefcast.period_days alter records set storage external;
alter table reefcast.nwp_runs alter records set storage external;

drop index reefcast.station_hours_brief, reefcast.station_steps_brief;
alter table reefcast.station_hours reset (autovacuum_vacuum_insert_scale_factor, autovacuum_vacuum_scale_factor);
alter table reefcast.station_steps reset (autovacuum_vacuum_insert_scale_factor, autovacuum_vacuum_scale_factor);
${PACKINGS.map(triggers).join('')}

do $$
declare site record;
begin
  for site in select id, row_number() over (order by id) as place, count(*) over () as total from reefcast.sites order by id
  loop
    ${PACKINGS.map(({ target, rows }) => `insert into reefcast.${target} ${rows('site_id = site.id')};`).join('')}
    raise notice 'histories: % of % sites', site.place, site.total;
  end loop;
end $$;
`;
