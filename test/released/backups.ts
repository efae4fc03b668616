import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { loadConfig } from '../../src/config/config.js';

/*
 * Each release made its own backup, of generated data, and gave the expected values beside it. Never update them.
 *
 * 0.1.0 has the small site. 0.2.0 has a day and a half of live operation, after some hindcasts:
 * - `quarter`: a quarter-hour plant with gaps, limits past and future, a late station and a pinned model;
 * - `hourly`: a reach of 6 h, samples set aside and displaced, and an issue revised three times, twice in part;
 * - `meter`: no pyranometer, a spell of being down, and issues that were late or missed;
 * - `gone`: served by the pooled models, then taken out of the config and of the portfolio `south`.
 */
export const backupOf = (release) => fileURLToPath(new URL(`${release}-database`, import.meta.url));

export const expectedOf = (release) => JSON.parse(readFileSync(join(backupOf(release), 'expected.json'), 'utf8'));

/** Writes a release's config and input files into a folder, and gives the config. */
export function unpackInputs(release, folder) {
  const files = JSON.parse(gunzipSync(readFileSync(join(backupOf(release), 'inputs.json.gz'))).toString());
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return loadConfig(join(folder, 'reefcast.yaml'));
}
