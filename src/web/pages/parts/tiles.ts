import { clamp, sum } from '../../../base/numbers.js';
import { formatDuration } from '../../../base/time.js';
import { fixed } from '../../../reporting/words.js';
import { type Content, type Html, html } from '../../html.js';
import { type Energy, isWhole } from '../../readings/energy.js';
import { numberIn, type DisplayUnit } from '../../units.js';

export const caution = (words: string): Html => html`<p class="caution">${words}</p>`;

export const bigNumber = (unit: DisplayUnit, value: number, isPartial: boolean = false): Html =>
  Number.isNaN(value)
    ? html`<p class="figure"><b>–</b></p>`
    : html`<p class="figure">${isPartial && 'at least '}<b>${numberIn(unit, value)}</b> ${unit.name}</p>`;

export const tile = (id: string, title: string, aside: string, content: Content): Html =>
  html`<section class="card tile" id="${id}"><h2>${title} <span class="quiet">${aside}</span></h2>${content}</section>`;

/** Parts of a whole, side by side. The text beside it says the same. */
export function bar(whole: number, parts: Readonly<Record<string, number>>): Html {
  let start = 0;
  const rectangles = Object.entries(parts).map(([name, value]) => {
    const width = clamp((100 * value) / whole, 0, 100) || 0;
    start += width;
    return html`<rect class="${name}" x="${fixed(start - width, 1)}" width="${fixed(width, 1)}" height="1"/>`;
  });
  return html`<svg class="bar" viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">${rectangles}</svg>`;
}

/** Like "3.1 measured + 9.0 expected". */
function partsWords(energy: Energy, unit: DisplayUnit): string {
  const parts = (['measured', 'estimated', 'expected'] as const).filter((part) => energy[part] > 0);
  if (parts.length === 1) return parts[0];
  // The running sums are rounded, so that the parts shown add up to the total shown.
  const shown = (count: number): number =>
    Number(fixed(sum(parts.slice(0, count).map((part) => energy[part])) / unit.size, unit.digits));
  return parts.map((part, i) => `${numberIn(unit, (shown(i + 1) - shown(i)) * unit.size)} ${part}`).join(' + ');
}

export function energyFigure(energy: Energy, unit: DisplayUnit): Content {
  const { total, measured, estimated, expected } = energy;
  return [
    bigNumber(unit, total, !isWhole(energy)),
    total > 0 && [bar(total, { measured, estimated, expected }), html`<p>${partsWords(energy, unit)}</p>`],
  ];
}

/** What keeps one site's energy from being plainly measured plus expected. */
export function energyCautions(
  { estimatedTime, lostTime, uncoveredTime, total }: Energy,
  isMetered: boolean,
): string[] {
  const cautions: string[] = [];
  if (estimatedTime > 0 && isMetered)
    cautions.push(`${formatDuration(estimatedTime)} went unmeasured; the forecast stands in.`);
  if (lostTime > 0) cautions.push(`${formatDuration(lostTime)} of daylight had neither measurement nor forecast.`);
  if (uncoveredTime > 0 && Number.isNaN(total)) cautions.push('No current forecast or outlook reaches it.');
  else if (uncoveredTime > 0)
    cautions.push(`No current forecast covers ${formatDuration(uncoveredTime)} of its daylight.`);
  return cautions;
}
