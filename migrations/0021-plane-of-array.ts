const DAY = `date_bin('1 day', time, 'epoch')`;
const TIMES = ['retracted_at', 'power_retracted_at', 'down_at'];
const SWITCHES = `(early is not null or (raw is not null and (ghi >= 0) is not true)), poa is not null`;
const STATUS = `(label, step_ms, offset_ms, ${TIMES.join()}, ${SWITCHES})`;
const STATUS_JSON = `json_build_array(label, step_ms, offset_ms,
  ${TIMES.map((name) => `floor(extract(epoch from ${name}) * 1000)`).join()}, ${SWITCHES})::text`;
const MEANS = ['ghi', 'clear_sky', 'power_kw'].map((name) => `float8send(coalesce(${name}, 'NaN'))`).join(' || ');

/** A record ends with `poa` only where its status says so, so those that are packed already stay as they are. */
function packing(table: string, step: string): string {
  const keysIn = (rows: string): string => `select distinct site_id, ${step} as step, ${DAY} as day from ${rows}`;
  const repack = (keys: string): string => `
    for pack in ${keys} order by 1, 2, 3 loop
      -- Locks the row first, so that the next statement sees all that another writer has committed.
      insert into reefcast.period_days (site_id, step, day) values (pack.site_id, pack.step, pack.day)
      on conflict (site_id, step, day) do update set records = '' where false;
      insert into reefcast.period_days
      select pack.site_id, pack.step, pack.day,
        string_agg(means || int2send(length(status)::int2) || textsend(status) || poa, ''), count(*)
      from (
        select timestamptz_send(time) || ${MEANS} as means, coalesce(float8send(poa), '') as poa,
          case when lag(time) over day is null or lag(${STATUS}) over day is distinct from ${STATUS} then ${STATUS_JSON} else '' end
            as status
        from reefcast.${table}
        where site_id = pack.site_id and ${step} = pack.step and time >= pack.day and time < pack.day + interval '24 hours'
        window day as (order by time)
        order by time
      ) periods having count(*) > 0
      on conflict (site_id, step, day) do update set records = excluded.records, periods = excluded.periods;
      if not found then
        delete from reefcast.period_days where (site_id, step, day) = (pack.site_id, pack.step, pack.day);
      end if;
    end loop;`;
  return `
  alter table reefcast.${table} add column poa float8;

  create or replace function reefcast.pack_${table}() returns trigger
  language plpgsql set enable_seqscan = off set jit = off as $$
  declare pack record;
  begin
    if tg_op = 'UPDATE' then ${repack(`${keysIn('changed')} union ${keysIn('previous')}`)}
    else ${repack(keysIn('changed'))}
    end if;
    return null;
  end $$;`;
}

const measurements = (table: string, step: string): string => `
select site_id, time, ${step} / 60000 as step_minutes,
  case when retracted_at is null then ghi end as ghi,
  case when power_retracted_at is null then power_kw end as power_kw,
  case when power_retracted_at is null then power_kw * ${step} / 3600000 end as energy_kwh,
  down_at is not null and power_retracted_at is null as plant_down
from reefcast.${table}`;

export default `
-- A counter that catches up shows that the plant was not down.
create or replace view reefcast.measurements as
${measurements('station_hours', '3600000')}
union all
${measurements('station_steps', 'step')};

-- Irradiance in the panels' plane, W/m², from the samples that were trusted when the period ended.
${packing('station_hours', '3600000::integer')}
${packing('station_steps', 'step')}
`;
