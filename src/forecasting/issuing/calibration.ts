import { groupBy, remember } from '../../base/collections.js';
import { clamp, quantile } from '../../base/numbers.js';
import { DAYLIGHT } from '../../solar/clear-sky.js';
import { type History, LOOKBACK } from '../history/history.js';
import type { Known } from '../history/known.js';
import type { Target } from '../roles.js';
import type { PlantSettings } from '../settings.js';
import type { Estimate } from './bands.js';
import type { Method } from './ladder.js';
import { fitPlant, type PlantFit, timeOfDayFactor } from './plant-fit.js';
import { type PooledOutcome, PoolRecord } from './pooling.js';
import { weigher } from './weights.js';

/** An earlier forecast, before calibration. Numbers that it lacks are NaN. */
export interface PastForecast {
  readonly validTime: number;
  /** Forecasts learn from those with the same: the horizon, or for an outlook the day. */
  readonly lead: number;
  readonly method: Method;
  readonly ghi: number;
  readonly lowerWidth: number;
  readonly upperWidth: number;
  readonly powerMethod: Method | null;
  readonly possibleKw: number;
  readonly powerLowerWidth: number;
  readonly powerUpperWidth: number;
  readonly learntKw: number;
  readonly physicalKw: number;
  readonly ownGhi: number;
  readonly pooledGhi: number;
  readonly ownKw: number;
  readonly pooledKw: number;
}

/** Factors for the two sides of a band. */
export interface Stretch {
  readonly down: number;
  readonly up: number;
}

interface Miss extends Omit<Estimate, 'value'> {
  readonly error: number;
}

const LEAST_ERRORS = 30;
const STRETCH = { least: 0.3, most: 3 };
/** The physical forecast's weight beside the learnt one, until errors say otherwise. */
const PHYSICAL_PRIOR = 0.25;

/** Stretches each side until it would have been missed one time in ten. */
function stretchFor(all: readonly Miss[]): Stretch {
  const misses = all.filter(({ error, lowerWidth }) => !Number.isNaN(error) && lowerWidth > 0);
  if (misses.length < LEAST_ERRORS) return { down: 1, up: 1 };
  const trust = misses.length / (misses.length + LEAST_ERRORS);
  const factor = (ratio: (miss: Miss) => number): number =>
    1 + trust * (clamp(quantile(misses.map(ratio), 0.9), STRETCH.least, STRETCH.most) - 1);
  return {
    down: factor(({ error, lowerWidth }) => -error / lowerWidth),
    up: factor(({ error, upperWidth }) => error / upperWidth),
  };
}

/** What the last month's forecasts and measurements teach the next issue. It is as of a whole hour, on any grid. */
export class Calibration {
  private readonly known: Known;
  private readonly byLead: ReadonlyMap<number, readonly PastForecast[]>;
  private readonly byDay = new Map<number, readonly PastForecast[]>();
  private readonly stretches = new Map<string, Stretch>();
  private readonly numbers = new Map<string, number>();
  private readonly poolRecords = new Map<string, PoolRecord>();
  private fit: PlantFit | undefined;

  constructor(
    private readonly history: History,
    hour: number,
    step: number,
    past: readonly PastForecast[],
  ) {
    this.known = history.asOf(hour, step);
    this.byLead = groupBy(past, ({ lead }) => lead);
  }

  ghiStretch(lead: number, method: Method): Stretch {
    return remember(this.stretches, `ghi ${lead} ${method}`, () => {
      const alike = this.daylight(lead).filter((each) => each.method === method);
      return stretchFor(
        alike.map(({ validTime, ghi, lowerWidth, upperWidth }) => ({
          lowerWidth,
          upperWidth,
          error: this.known.ghi(validTime) - ghi,
        })),
      );
    });
  }

  powerStretch(lead: number, method: Method): Stretch {
    return remember(this.stretches, `power ${lead} ${method}`, () =>
      stretchFor(
        this.ofPower(lead, method).map((each) => ({
          lowerWidth: each.powerLowerWidth,
          upperWidth: each.powerUpperWidth,
          error: this.freeKw(each.validTime) - each.possibleKw,
        })),
      ),
    );
  }

  /** The physical forecast's weight beside the learnt one. It is small where the pyranometer is poor. */
  physicalWeight(lead: number, method: Method): number {
    return remember(this.numbers, `weight ${lead} ${method}`, () =>
      weigher(
        this.ofPower(lead, method).map((each) => [each.learntKw, each.physicalKw, this.freeKw(each.validTime)]),
      )(PHYSICAL_PRIOR),
    );
  }

  poolRecord(target: Target, lead: number): PoolRecord {
    const outcomeOf = (past: PastForecast): PooledOutcome => {
      const { validTime } = past;
      if (target === 'ghi')
        return { validTime, own: past.ownGhi, pooled: past.pooledGhi, observed: this.known.ghi(validTime) };
      return { validTime, own: past.ownKw, pooled: past.pooledKw, observed: this.freeKw(validTime) };
    };
    return remember(this.poolRecords, `${target} ${lead}`, () => {
      return new PoolRecord(this.known.site.alone ? [] : this.daylight(lead).map(outcomeOf));
    });
  }

  plantFit(plant: PlantSettings): PlantFit {
    return (this.fit ??= fitPlant(this.history.asOf(this.known.time), plant));
  }

  timeOfDayFactor(plant: PlantSettings, end: number): number {
    return remember(this.numbers, `factor ${end}`, () => timeOfDayFactor(this.known, plant, this.plantFit(plant), end));
  }

  private daylight(lead: number): readonly PastForecast[] {
    const { time, clearSky } = this.known;
    return remember(this.byDay, lead, () =>
      (this.byLead.get(lead) ?? []).filter(
        ({ validTime }) => validTime > time - LOOKBACK && validTime <= time && clearSky(validTime) >= DAYLIGHT,
      ),
    );
  }

  private ofPower(lead: number, method: Method): PastForecast[] {
    return this.daylight(lead).filter(({ powerMethod }) => powerMethod === method);
  }

  private freeKw(end: number): number {
    const { measured, unit } = this.known.of('power');
    return measured(end) * unit;
  }
}
