const element = (name: string): string => `i.${name}[least(n, cardinality(i.${name}))]`;
const FROM_ARRAYS = `${element('in_service')} as in_service, to_timestamp(${element('loss_start')}::float8 * 60) as loss_start`;

/** Adds columns at the end of a view. It is replaced in place, so that grants and analysts' own views over it stay. */
const extended = (view: string, columns: string): string => `
  execute 'create or replace view reefcast.${view} as '
    || regexp_replace(pg_get_viewdef('reefcast.${view}'), '\\n   FROM ', ', ${columns} FROM ');`;

const OVER_PERIODS = [
  ...['forecast_details', 'forecast_revisions', 'step_forecasts'],
  ...['outlook_forecasts', 'outlook_revisions', 'daily_curves'],
];

export default `
-- When only part of a plant was in service, cut at each UTC midnight. It is worked out from the measurements, and kept
-- because a loss may be older than the month of them that an issue reads.
create table reefcast.plant_losses (
  site_id text not null references reefcast.sites,
  from_time timestamptz not null,
  to_time timestamptz not null,
  share float8 not null,
  since timestamptz not null,
  is_steady boolean not null,
  primary key (site_id, from_time)
);

-- loss_start is in minutes since 1970.
alter table reefcast.issues add column in_service float8[], add column loss_start integer[];

do $$
begin
  ${['issue_periods', 'hourly_periods'].map((view) => extended(view, FROM_ARRAYS)).join('')}
  ${OVER_PERIODS.map((view) => extended(view, 'f.in_service, f.loss_start')).join('')}
end $$;

create or replace view reefcast.latest_forecasts as
select f.*
from reefcast.sites s
cross join lateral (
  select distinct on (horizon) * from reefcast.forecast_revisions
  where site_id = s.id and step_ms = 3600000 and horizon <= 3 and issue_time = (
    select max(issue_time) from reefcast.issues where site_id = s.id and product = 'forecast' and step = 3600000
  )
  order by horizon, revision desc
) f
where s.removed_at is null;
`;
