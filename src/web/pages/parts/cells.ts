import { type Content, type Html, html } from '../../html.js';
import { type Energy, isWhole, partsOf } from '../../../readings/energy.js';
import { amountIn, type DisplayUnit, numberIn } from '../../units.js';

export const numberCell = (label: string, main: Content, aside: Content = false): Html =>
  html`<td class="number" data-label="${label}">${main}${aside && html`<small>${aside}</small>`}</td>`;

export const partialCell = (label: string, amount: string): Html =>
  numberCell(label, `≥ ${amount}`, html`<span class="caution">partial</span>`);

function originWords(energy: Energy, unit: DisplayUnit): string {
  const parts = partsOf(energy);
  if (parts.includes('estimated')) return parts.includes('measured') ? 'partly estimated' : 'estimated';
  if (parts.length > 1) return `${numberIn(unit, energy.measured)} so far`;
  return parts.at(0) ?? 'night';
}

/** `isOld` if any of it rests on an old outlook. */
export function energyCell(label: string, energy: Energy, unit: DisplayUnit, isOld: boolean): Html {
  const amount = amountIn(unit, energy.total);
  if (Number.isNaN(energy.total)) return numberCell(label, amount);
  if (!isWhole(energy)) return partialCell(label, amount);
  return numberCell(label, amount, isOld ? html`<span class="caution">old outlook</span>` : originWords(energy, unit));
}

export const curveCell = (curve: Html, isEvening: boolean): Html =>
  html`<td class="day">${curve}<small>${isEvening ? 'tomorrow' : 'today'}</small></td>`;
