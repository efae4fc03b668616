import type { PastForecast } from '../forecasting/issuing/calibration.js';
import type { Columns } from './packed-columns.js';

/**
 * A past forecast, read from its columns. As an object of its own it would take a dozen allocations, and an issue reads
 * thousands. Its fields are getters, so spreading it copies none of them.
 */
export class PastRow implements PastForecast {
  constructor(
    private readonly columns: Columns<PastForecast>,
    private readonly place: number,
  ) {}

  get validTime(): number {
    return this.columns.validTime[this.place];
  }

  get lead(): number {
    return this.columns.lead[this.place];
  }

  get method(): PastForecast['method'] {
    return this.columns.method[this.place];
  }

  get ghi(): number {
    return this.columns.ghi[this.place];
  }

  get lowerWidth(): number {
    return this.columns.lowerWidth[this.place];
  }

  get upperWidth(): number {
    return this.columns.upperWidth[this.place];
  }

  get powerMethod(): PastForecast['powerMethod'] {
    return this.columns.powerMethod[this.place];
  }

  get possibleKw(): number {
    return this.columns.possibleKw[this.place];
  }

  get powerLowerWidth(): number {
    return this.columns.powerLowerWidth[this.place];
  }

  get powerUpperWidth(): number {
    return this.columns.powerUpperWidth[this.place];
  }

  get learntKw(): number {
    return this.columns.learntKw[this.place];
  }

  get physicalKw(): number {
    return this.columns.physicalKw[this.place];
  }

  get ownGhi(): number {
    return this.columns.ownGhi[this.place];
  }

  get pooledGhi(): number {
    return this.columns.pooledGhi[this.place];
  }

  get ownKw(): number {
    return this.columns.ownKw[this.place];
  }

  get pooledKw(): number {
    return this.columns.pooledKw[this.place];
  }
}
