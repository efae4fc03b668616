import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll } from 'vitest';
import { DAY, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { startWeb } from '../../src/web/server.js';
import { deployment } from './database.js';
import { PLANT, smallSite, START } from './small-site.js';

export const NOW = START + 2 * DAY + 10 * HOUR + 10 * MINUTE;
export const HOSTILE = '=1+1</script><img src=x onerror="window.hacked=1">';

const servers = [];
afterAll(() => Promise.all(servers.map(({ stop }) => stop())));

/** A site with two days of forecasts and hostile names, beside one with nothing yet. */
export async function servedSite() {
  const files = smallSite({
    site: { name: HOSTILE, timezone: 'Europe/Madrid', plant: PLANT },
    top: { selection: { method: 'none' } },
  });
  writeFileSync(files.nwp, readFileSync(files.nwp, 'utf8').replace('cirrus', `"${HOSTILE.replaceAll('"', '""')}"`));
  const live = await deployment({ ...files.config, sites: [files.site, { ...files.site, id: 'new', name: 'New' }] });
  await live.stage('ingest', NOW);
  for (const name of ['select', 'train']) await live.stage(name, START);
  for (const hour of timesBetween(START, NOW, HOUR)) await live.stage('forecast', hour);
  await live.stage('verify', NOW);
  const clock = { now: NOW };
  const serve = async (server = {}, db = live.db) => {
    const config = { ...live.config, server: { ...live.config.server, ...server } };
    servers.push(await startWeb({ db, config, log: live.log, clock: () => clock.now }, 0));
    return servers.at(-1);
  };
  return { ...live, files, clock, serve, url: (await serve()).url };
}
