import { groupBy, unique } from '../base/collections.js';
import { HOUR } from '../base/time.js';
import type { Site } from '../config/config.js';
import { HORIZONS, type Target } from '../forecasting/roles.js';
import { type Observed } from '../forecasting/scoring/outcomes.js';
import { isPowerScored, type VerifiedPower } from '../forecasting/scoring/power-scores.js';
import { isScored, type Verified } from '../forecasting/scoring/scores.js';
import type { Span } from '../solar/daylight.js';
import type { Db } from '../store/database.js';
import { loadScoredPeriods } from '../store/issues/scored-periods.js';
import { POWER_FIELDS } from '../store/issues/scores.js';
import { HOURLY_LEADS } from '../store/issues/site-issues.js';
import { loadSeries } from '../store/measurements/trusted.js';
import { spanOfDays } from './days.js';
import { endsIn, loadStepEras, type StepEra } from './eras.js';
import { type Lead, leadsOf } from './leads.js';
import { loadAtGates } from './past.js';

/** Hindcasts are never scored with live forecasts. */
export type Apart<Row> = Readonly<Record<'live' | 'hindcasts', readonly Row[]>>;

export interface ScoredLead {
  readonly lead: Lead;
  readonly rows: readonly VerifiedPower[];
}

/** The leads that have anything to score. */
export type ScoredPower = Apart<ScoredLead> & { readonly step: number };

export interface SkillCases {
  /** Of the hourly product. */
  readonly ghi: Apart<Verified>;
  /** For each step that the site has had, the newest first. */
  readonly power: readonly ScoredPower[];
}

const apart = <Row extends { isHindcast: boolean }>(rows: readonly Row[]): Apart<Row> => ({
  live: rows.filter(({ isHindcast }) => !isHindcast),
  hindcasts: rows.filter(({ isHindcast }) => isHindcast),
});

const always = (step: number): StepEra => ({ step, after: -Infinity, until: Infinity });

/** The daylight forecasts of consecutive days that have their measurements. Each issue is read once. */
export async function loadSkillCases(
  db: Db,
  site: Site,
  wanted: {
    readonly targets: readonly Target[];
    readonly days: readonly Span[];
    readonly lead?: Lead;
    readonly eras?: readonly StepEra[];
  },
  now: number,
): Promise<SkillCases> {
  const { id } = site;
  const { targets, days } = wanted;
  const span = { from: days[0].from, to: Math.min(spanOfDays(days).to, now) };
  const eras = targets.includes('power') ? (wanted.eras ?? (await loadStepEras(db, site, span.from))) : [];
  const steps = unique(eras.map(({ step }) => step).reverse());

  async function loadStep(step: number) {
    const [hasGhi, hasPower] = [step === HOUR && targets.includes('ghi'), steps.includes(step)];
    const leads = hasPower ? unique([...leadsOf(site, [step]), wanted.lead ?? 'day']) : [];
    const ahead = [...leads.filter((lead) => lead !== 'day'), ...(hasGhi ? HOURLY_LEADS : [])];
    const { first, last } = endsIn(always(step), span);
    const ends = { siteId: id, step, first, last: Math.min(last, now) };
    // Hours are issued at every step, but count here only where they were the site's own.
    const own = step === HOUR ? eras.filter((era) => era.step === step) : [always(step)];
    const [issued, series, atGates] = await Promise.all([
      loadScoredPeriods(db, ends, ahead),
      loadSeries(
        db,
        (['ghi', 'power'] as const).map((target) => ({ target, ...ends })),
      ),
      hasPower ? loadAtGates(db, site, { ...always(step), until: ends.last }, days, POWER_FIELDS) : [],
    ]);
    // Keyed by the period's number: a map is far quicker with small whole numbers.
    const [ghi, powerKw] = series.map(({ time, value }) => new Map(time.map((end, i) => [end / step, value[i]])));
    const verified = <Row extends { validTime: number }>(rows: Row[]): (Row & Observed)[] => {
      for (const row of rows as (Row & Record<keyof Observed, number>)[]) {
        row.observed = ghi.get(row.validTime / step) ?? NaN;
        row.observedPowerKw = powerKw.get(row.validTime / step) ?? NaN;
      }
      return rows as (Row & Observed)[];
    };
    const rows = verified(issued);
    const byLead = groupBy(rows, ({ horizon }) => horizon * step);
    const counts = (row: VerifiedPower): boolean =>
      isPowerScored(row) &&
      row.capacityKw > 0 &&
      own.some(({ after, until }) => row.validTime > after && row.validTime <= until);
    const scored = leads.map((lead) => ({
      lead,
      ...apart((lead === 'day' ? verified(atGates) : (byLead.get(lead) ?? [])).filter(counts)),
    }));
    const leadsWith = (which: 'live' | 'hindcasts'): ScoredLead[] =>
      scored.map((each) => ({ lead: each.lead, rows: each[which] })).filter((each) => each.rows.length > 0);
    return {
      ghi: hasGhi
        ? rows.filter((row) => row.horizon <= HORIZONS.length && isScored(row) && !Number.isNaN(row.ghi))
        : [],
      power: hasPower ? [{ step, live: leadsWith('live'), hindcasts: leadsWith('hindcasts') }] : [],
    };
  }

  const all = await Promise.all(unique(targets.includes('ghi') ? [...steps, HOUR] : steps).map(loadStep));
  return { ghi: apart(all.find(({ ghi }) => ghi.length > 0)?.ghi ?? []), power: all.flatMap(({ power }) => power) };
}
