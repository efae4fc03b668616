-- A role that can read all of reefcast's history and change nothing.
-- Run this once, as the role that reefcast connects with, after its first start. Then, for each person:
--   create role NAME login password '...' in role reefcast_analyst;

do $$
begin
  create role reefcast_analyst nologin;
exception when duplicate_object then null;
end $$;

grant usage on schema reefcast to reefcast_analyst;
grant select on all tables in schema reefcast to reefcast_analyst;
-- For the tables and views of later releases.
alter default privileges in schema reefcast grant select on tables to reefcast_analyst;
