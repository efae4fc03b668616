import { expect, test } from 'vitest';
import { succeed } from '../support/cli-session.js';
import { hasReference, reference } from '../support/reference.js';

test.skipIf(!hasReference).each([1, 2, 3])(
  'measured wind is predicted to 1.15 m/s on unseen rows, seed %d',
  async (seed) => {
    const flags = `--target measured_wind --method cro-sl --holdout 0.25 --seed ${seed} --threads 1`.split(' ');
    const json = JSON.parse(await succeed(['search', reference('tables', 'wind.csv'), ...flags]));
    expect(json.mean.holdout_rmse).toBeCloseTo(1.67, 2);
    expect(json.holdout_rmse).toBeLessThanOrEqual(1.15);
  },
);
