export default `
-- How far each feed of measurements has come, and how late. A correction overwrites a measurement's arrival, and a
-- replay invents it, so delays are noted as the feed advances.
create table reefcast.feed_delays (
  site_id text not null references reefcast.sites,
  feed text not null,
  -- The stamp of its newest value, and when that first arrived.
  newest_time timestamptz not null,
  arrived_at timestamptz not null,
  -- Null if that value came with the feed's history, or in a replay.
  newest_delay_ms float8,
  -- Of its last deliveries, oldest first: how long after its end the first period of each arrived.
  delays_ms float8[] not null,
  primary key (site_id, feed)
) with (fillfactor = 50);
`;
