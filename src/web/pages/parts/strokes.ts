import type { Stroke } from '../../chart-spec.js';

export const STROKES = {
  measured: { colour: 'ink', width: 1.5, fill: 'sun' },
  partlyMeasured: { colour: 'grey', width: 1, dash: [3, 3], fill: 'haze' },
  forecast: { colour: 'blue', width: 2.5 },
  old: { colour: 'grey', width: 2, dash: [6, 6] },
  guide: { colour: 'grey', width: 1.5, dash: [2, 4] },
  dots: { colour: 'blue', width: 0, hasMarkers: true },
  second: { colour: 'orange', width: 2, dash: [9, 5] },
  third: { colour: 'green', width: 2, dash: [10, 4, 2, 4] },
} as const satisfies Record<string, Stroke>;

const IN_TURN: readonly Stroke[] = [
  STROKES.forecast,
  STROKES.second,
  STROKES.third,
  { colour: 'ink', width: 2, dash: [3, 3] },
  { colour: 'grey', width: 1 },
];
export const strokeNumber = (i: number): Stroke => IN_TURN[i % IN_TURN.length];
