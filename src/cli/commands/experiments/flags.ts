import { InputError } from '../../../base/errors.js';
import type { Inputs } from '../../../forecasting/roles.js';
import type { SiteOptions } from '../../options.js';
import { checkWritable } from '../../output.js';

export interface PeriodFlags extends SiteOptions {
  readonly from: number;
  readonly to: number;
  readonly train?: string;
}

export interface ReplayFlags extends PeriodFlags {
  readonly inputs: Inputs;
  readonly horizons?: number[];
  readonly report?: string;
}

export function checkReplay({ inputs, horizons, report }: ReplayFlags): void {
  if (inputs === 'station' && horizons?.includes(0))
    throw new InputError('horizon 0 is downscaling from WRF; it cannot use --inputs station');
  checkWritable(report);
}
