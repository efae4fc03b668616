import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { builtFile } from '../base/built.js';

const { resolve } = createRequire(import.meta.url);
const read = (...paths: readonly string[]): string => paths.map((path) => readFileSync(path, 'utf8')).join('\n');

export const styles = (): string => read(resolve('uplot/dist/uPlot.min.css'), resolve('#assets/page.css'));
export const chartScript = (): string =>
  read(resolve('uplot/dist/uPlot.iife.min.js'), builtFile('browser/browser/charts.js'));
export const liveScript = (): string => read(builtFile('browser/browser/live.js'));
