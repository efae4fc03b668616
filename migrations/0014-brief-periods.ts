const BRIEF = 'ghi, clear_sky, power_kw, label, step_ms, offset_ms, retracted_at, power_retracted_at, down_at';

export default `
-- Every issue reads a month of its site's and its neighbours' means, and in the tables those lie scattered among all
-- other sites'. These hold what it reads of all but the last days, side by side.
create index station_hours_brief on reefcast.station_hours (site_id, time) include (${BRIEF});
create index station_steps_brief on reefcast.station_steps (site_id, step, time) include (${BRIEF});

-- An index can answer alone only for the rows that a vacuum has seen.
alter table reefcast.station_hours set (autovacuum_vacuum_insert_scale_factor = 0.005, autovacuum_vacuum_scale_factor = 0.01);
alter table reefcast.station_steps set (autovacuum_vacuum_insert_scale_factor = 0.005, autovacuum_vacuum_scale_factor = 0.01);
`;
