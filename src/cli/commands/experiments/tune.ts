import { stringify } from 'yaml';
import { tune } from '../../../../pipelines/offline/tune.js';
import { leastBy } from '../../../base/collections.js';
import { plainTable, tableOf } from '../../../reporting/text-table.js';
import { fixed, GENERATED_NOTICE } from '../../../reporting/words.js';
import { print } from '../../output.js';
import type { PeriodFlags } from './flags.js';
import { chosenSites, forEachSite, hourlyGhiOnly } from './load-sites.js';

export async function runTune(options: PeriodFlags & { budget: number }): Promise<void> {
  const all = await forEachSite(chosenSites(options).map(hourlyGhiOnly), options, async (site, data, onProgress) => ({
    site,
    results: await tune(site, data, { ...options, onProgress }),
  }));
  for (const { site, results } of all) {
    const table = tableOf(`${site.id}: mean RMSE over the horizons (W/m²)`, results, {
      search: ({ name }) => name,
      trials: ({ trials }) => trials,
      'tuned on': ({ tunedRmse }) => fixed(tunedRmse, 2),
      'later days': ({ laterRmse }) => fixed(laterRmse, 2),
    });
    // As comments, so that all of the output can be pasted.
    print(plainTable(table).replace(/^/gm, '# '));
    const best = leastBy(results.slice(1), ({ tunedRmse }) => tunedRmse);
    if (site.generated) print(`# ${GENERATED_NOTICE}`);
    if (best.laterRmse >= results[0].laterRmse)
      print('# On the later days these settings did not beat the current config: better keep it.');
    const { hidden, ridge, weightScale } = best.tuning.model;
    const { species, spawnShare, mutation } = best.tuning.selection;
    print(`# From the ${best.name} search. Paste at the top level, or under site ${site.id}:`);
    print(
      stringify({
        model: { hidden, ridge, weight_scale: weightScale },
        selection: { species, spawn_share: spawnShare, mutation },
      }),
    );
  }
}
