import type UPlot from 'uplot';
import type { ChartSpec, Series } from '../chart-spec.js';

// Its script is sent in front of this one.
declare const uPlot: typeof UPlot;

const REFRESH_MS = 60_000;
const colour = (name: string): string => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const rem = (): number => parseFloat(getComputedStyle(document.documentElement).fontSize);

function seriesOptions({ stroke, values }: Series): UPlot.Series {
  const lone = values.filter((value) => value !== null).length === 1;
  return {
    stroke: colour(stroke.colour),
    width: stroke.width,
    dash: stroke.dash?.map((length) => length * devicePixelRatio),
    ...(stroke.width === 0 && { paths: () => null }),
    points: {
      show: stroke.marker !== undefined || lone,
      size: stroke.width === 0 ? 4 : 7,
      width: stroke.width === 0 ? 1 : 1.5,
      fill: colour(stroke.marker === 'filled' ? stroke.colour : 'card'),
    },
  };
}

function readout(spec: ChartSpec, i: number): string {
  const text = (value: number | null): string => value?.toFixed(spec.digits ?? 0) ?? '';
  const parts = spec.series
    .filter(({ values }) => values[i] !== null)
    .map(({ label, values }) => `${label} ${text(values[i])}`);
  if (spec.band && spec.band.low[i] !== null)
    parts.push(`p10–p90 ${text(spec.band.low[i])} to ${text(spec.band.high[i])}`);
  return `${spec.x[i]}: ${parts.join(' · ')}`;
}

function drawNow(plot: UPlot, at: number): void {
  const { ctx, bbox } = plot;
  const x = plot.valToPos(at, 'x', true);
  ctx.save();
  ctx.fillStyle = colour('ink');
  ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
  ctx.font = `${0.8 * rem() * devicePixelRatio}px system-ui, sans-serif`;
  ctx.textAlign = 'center';
  ctx.textBaseline = 'bottom';
  ctx.fillText('now', x, bbox.top - 2);
  ctx.restore();
}

function draw(element: HTMLElement): UPlot {
  const spec = JSON.parse(element.dataset.chart ?? '') as ChartSpec;
  const labelled = typeof spec.x[0] === 'string';
  const x = spec.x.map((value, i) => (labelled ? i : Number(value)));
  const edges = spec.band ? [spec.band.high, spec.band.low] : [];
  const font = `${0.8 * rem()}px system-ui, sans-serif`;
  const axis: UPlot.Axis = {
    font,
    stroke: colour('grey'),
    grid: { stroke: colour('line'), width: 1 },
    ticks: { show: false },
  };
  const labels: UPlot.Axis = {
    space: Math.max(...spec.x.map((label) => String(label).length)) * 0.5 * rem() + rem(),
    incrs: [1, 2, 3, 4, 6, 7, 14, 28, 56, 112, 364, 728],
    values: (_, ticks) => ticks.map((tick) => spec.x[tick] ?? ''),
  };
  const output = element.nextElementSibling as HTMLElement;

  const options: UPlot.Options = {
    width: element.clientWidth,
    height: element.clientHeight,
    padding: [1.2 * rem(), 1.5 * rem(), 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: {
      x: { time: false, range: (_, min, max) => (min === max ? [min - 1, max + 1] : [min, max]) },
      y: spec.fromZero ? { range: (_, __, max) => [0, 1.05 * Math.max(max, spec.yTop ?? 0) || 1] } : {},
    },
    axes: [
      {
        ...axis,
        ...(labelled && labels),
        size: 1.7 * rem(),
        label: spec.xTitle,
        labelFont: font,
        labelSize: 1.2 * rem(),
      },
      { ...axis, size: 3 * rem(), space: 2.2 * rem() },
    ],
    series: [
      {},
      ...edges.map(() => ({ stroke: colour('blue'), width: 0.5, points: { show: false } })),
      ...spec.series.map(seriesOptions),
    ],
    bands: spec.band ? [{ series: [1, 2], fill: colour('band') }] : [],
    hooks: {
      setCursor: [
        ({ cursor }) => (output.textContent = typeof cursor.idx === 'number' ? readout(spec, cursor.idx) : ''),
      ],
      draw: [(plot) => spec.now !== undefined && drawNow(plot, spec.now)],
    },
  };
  const plot = new uPlot(
    options,
    [x, ...edges, ...spec.series.map(({ values }) => values)] as UPlot.AlignedData,
    element,
  );

  element.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const index = Math.min(x.length - 1, Math.max(0, (plot.cursor.idx ?? -1) + step));
    plot.setCursor({ left: Math.max(0.01, plot.valToPos(x[index], 'x')), top: 1 });
  };
  return plot;
}

let plots: UPlot[] = [];

function drawAll(): void {
  for (const plot of plots) plot.destroy();
  plots = [...document.querySelectorAll<HTMLElement>('[data-chart]')].map(draw);
}

/** Swaps in the page as it is now, keeping the focus and the open tables. If it cannot, says that the page is old. */
async function refresh(): Promise<void> {
  const all = <T extends HTMLElement>(selector: string): T[] => [...document.querySelectorAll<T>(selector)];
  const offline = document.querySelector<HTMLElement>('#offline');
  try {
    const response = await fetch(location.origin + location.pathname + location.search, {
      signal: AbortSignal.timeout(REFRESH_MS / 2),
    });
    const fresh = new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('main');
    if (!response.ok || !fresh) throw new Error(response.statusText);
    const focusable = 'main :is(a, input, button, summary, [tabindex])';
    const focused = all(focusable).indexOf(document.activeElement as HTMLElement);
    const open = all<HTMLDetailsElement>('details').map((details) => details.open);
    const typed = document.activeElement instanceof HTMLInputElement ? document.activeElement.value : undefined;
    document.querySelector('main')?.replaceWith(fresh);
    all<HTMLDetailsElement>('details').forEach((details, i) => (details.open = open[i]));
    const target = all(focusable)[focused] as HTMLElement | undefined;
    target?.focus({ preventScroll: true });
    if (typed && target instanceof HTMLInputElement) target.value = typed;
    drawAll();
    offline?.toggleAttribute('hidden', true);
  } catch {
    offline?.toggleAttribute('hidden', false);
  }
}

drawAll();
addEventListener('resize', drawAll);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', drawAll);
if (document.querySelector('#offline')) setInterval(() => void refresh(), REFRESH_MS);
