import { chunks, unique } from '../../../base/collections.js';
import { sum } from '../../../base/numbers.js';
import type { Site } from '../../../config/config.js';
import { featureNamed } from '../../../forecasting/features/situation.js';
import type { FeatureSet } from '../../../forecasting/training/selection.js';
import type { LocalTime } from '../../../reporting/local-time.js';
import { fixed, namingFeeds, roleWords, unitWords } from '../../../reporting/words.js';
import { type Content, type Html, html } from '../../html.js';
import { chartHtml } from './chart.js';
import { strokeNumber } from './strokes.js';

/** Searches without fixed species have many sizes, which are drawn in this many classes. */
const SIZE_CLASSES = 5;

/** A feature of one feed among several says which itself. */
function meaningOf(name: string, feeds: Site['feeds']): string {
  const { meaning } = featureNamed(name);
  return feeds.length > 1 ? meaning.replace(/\bWRF's/, "the weather model's") : namingFeeds(meaning, feeds);
}

function featureList({ feeds }: Site, { features, importance, target }: FeatureSet): Html {
  const ranked = features.map((name, i) => ({ name, rise: importance[i] })).sort((a, b) => b.rise - a.rise);
  const rows = ranked.map(
    ({ name, rise }) =>
      html`<tr><td>${meaningOf(name, feeds)} <code>${name}</code></td><td><progress max="${ranked[0].rise || 1}" value="${rise}" aria-hidden="true"></progress></td><td class="number">${fixed(rise, 1)}</td></tr>`,
  );
  return html`<section class="card"><table class="features"><caption>What the model looks at</caption>
<thead><tr><th scope="col">Feature</th><th scope="col" colspan="2">Error added when it is scrambled, ${unitWords({ target })}</th></tr></thead><tbody>${rows}</tbody></table></section>`;
}

function searchCharts({ history, target }: FeatureSet): Content {
  if (history.length === 0) return false;
  const frame = { xTitle: 'iteration', x: history.map((_, i) => i) };
  const sizes = unique(history.flatMap(({ species }) => Object.keys(species).map(Number))).sort((a, b) => a - b);
  const classes = chunks(sizes, Math.ceil(sizes.length / SIZE_CLASSES)).map((some, i) => ({
    label: `${unique([some[0], some[some.length - 1]]).join(' to ')} features`,
    values: history.map(({ species }) => sum(some.map((size) => species[size] ?? 0))),
    stroke: strokeNumber(i),
  }));
  return [
    chartHtml({
      ...frame,
      title: "The search's convergence",
      unit: unitWords({ target }),
      digits: 1,
      series: [{ label: 'Best score so far', values: history.map(({ best }) => best), stroke: strokeNumber(0) }],
    }),
    chartHtml({ ...frame, title: 'Species in the search', unit: 'individuals', series: classes, fromZero: true }),
  ];
}

export const featureSetSection = (site: Site, set: FeatureSet, { dayAndClock }: LocalTime): Html =>
  html`<p>${namingFeeds(roleWords(set), site.feeds)}: ${set.features.length} of ${set.candidates} candidate features, chosen by ${set.method} on ${dayAndClock(set.selectedAt)} in ${set.fits} fits.</p>
<div class="halves">${featureList(site, set)}<div class="grid">${searchCharts(set)}</div></div>`;
