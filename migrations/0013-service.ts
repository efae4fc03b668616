export default `
-- Every issue reads a month of its site's forecasts, and in the table those lie scattered among all other sites'.
-- This holds what calibration and verification read of them, side by side.
create index forecasts_sample on reefcast.forecasts (site_id, step, issue_time, horizon)
include (valid_time, is_hindcast, clear_sky, method, ghi, p10, p90, lower_width, upper_width, persistence,
  smart_persistence, own_ghi, pooled_ghi, power_method, possible_kw, power_lower_width, power_upper_width, learnt_kw,
  physical_kw, own_kw, pooled_kw)
where clear_sky >= 19 and date_part('minute', issue_time at time zone 'UTC') = 0;

-- One entry an issue, to find a site's first live one behind its hindcasts, and to count those since.
create index forecasts_issues on reefcast.forecasts (site_id, step, is_hindcast, issue_time) where horizon = 1;

-- An index can answer alone only for the rows that a vacuum has seen, and by default the newest fifth has had none.
alter table reefcast.forecasts set (autovacuum_vacuum_insert_scale_factor = 0.005);
`;
