import { readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** Accuracy, soak and whole-service tests. `npm test` leaves them to `npm run test:long`. */
const LONG = [
  'test/cli/{check,commands,docs,first-forecast,portfolios,public-feeds}.test.ts',
  'test/deploy/monitoring.test.ts',
  'test/forecasting/{accuracy,as-of,fleet,late-data,losses,plant-changes,power,shaded-sensor}.test.ts',
  'test/pipelines/{corrections,descriptions,edits,feed-health,fleet,health,hour-by-hour,losses,meters,noaa,open-meteo,planned-limits,portfolios,record.property,satellite,several-feeds,site-life,stages,stale-issues,steps}.test.ts',
  'test/readers/{meter.property,real-files,real-meters}.test.ts',
  'test/released/killed-upgrade.test.ts',
  'test/search/searches.test.ts',
  'test/service/{batches,embedded,fortnight,issuing,late-and-missing-feeds,mishaps,plant-changes,reload,run,workers}.test.ts',
  'test/studies/wind.test.ts',
  'test/web/{page,past,removed}.test.ts',
];

/** Begun last, these would leave one core idle for minutes. */
const LONGEST = /(accuracy|fortnight)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!LONGEST.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

const ROOT = import.meta.dirname;

/** The modes that follow a build. In any other, tests import the sources. */
const AFTER_BUILD = ['quick', 'long', 'built'];

/** Has Node load the built code itself, which is quicker than through Vite. A mock reaches only what Vite loads. */
const builtCode = {
  name: 'built-code',
  enforce: 'pre',
  resolveId(id, importer) {
    if (!importer || !id.startsWith('.')) return null;
    const path = relative(ROOT, resolve(dirname(importer), id));
    if (!/^(src|pipelines|migrations)\//.test(path) || !relative(ROOT, importer).startsWith('test/')) return null;
    return readFileSync(importer, 'utf8').includes('vi.mock(') ? null : join(ROOT, 'dist', path);
  },
};

export default defineConfig(({ mode }) => ({
  plugins: AFTER_BUILD.includes(mode) ? [builtCode] : [],
  test: {
    // In any other mode, any test can be run by its name.
    include: mode === 'long' ? LONG : ['test/**/*.test.ts'],
    exclude: mode === 'quick' ? LONG : [],
    server: { deps: { external: [/\/dist\//] } },
    // Most of what tests allocate dies young.
    execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=64'],
    globalSetup: 'test/support/global-setup.ts',
    // These only stop a hung test; none measures speed.
    testTimeout: 400_000,
    hookTimeout: 400_000,
    // Many of the long ones wait on a service.
    maxWorkers: mode === 'long' ? 3 : 2,
    sequence: { sequencer: LongestFirst },
    // The tests' servers are on loopback, whatever proxy the machine has.
    env: { no_proxy: '*' },
    expect: { requireAssertions: true, poll: { timeout: 120_000, interval: 50 } },
  },
}));
