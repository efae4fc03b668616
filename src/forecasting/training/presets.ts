import type { FitnessSettings } from '../../learning/fitness.js';
import type { SearchSettings } from '../../search/problem.js';

export interface Preset extends SearchSettings, FitnessSettings {
  /** At a site: whether a few basic features are in every subset, beside those that the search picks. */
  readonly anchors: boolean;
  /** At a site: what a raw column must gain to earn its place; 0 for nothing. */
  readonly columnToll: number;
  /** At a site: how many of the best subsets the model averages over. */
  readonly subsets: number;
}

/** Table 5.1 of Aybar-Ruiz (2021), with the species of its best experiment. */
const paper: Preset = {
  population: 2000,
  occupancy: 0.75,
  species: [7, 8, 9, 10, 11],
  iterations: 300,
  spawnShare: 0.7,
  mutation: 0.3,
  attempts: 3,
  budShare: 0.05,
  budChance: 0.005,
  predationShare: 0.15,
  predationChance: 0.25,
  crossover: 'c2',
  dynamics: 'd2',
  hidden: 32,
  ridge: 0.01,
  weightScale: 1.5,
  direct: false,
  folds: 10,
  repeats: 3,
  screening: true,
  anchors: false,
  columnToll: 0,
  subsets: 1,
};

export const PRESETS = {
  default: {
    ...paper,
    population: 160,
    species: [4, 7, 10, 14],
    iterations: 70,
    spawnShare: 0.5,
    mutation: 0.05,
    budChance: 0.5,
    hidden: 20,
    ridge: 10,
    direct: true,
    folds: 5,
    repeats: 1,
    anchors: true,
    columnToll: 0.3,
    subsets: 10,
  },
  paper,
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof PRESETS;
export const PRESET_NAMES = Object.keys(PRESETS) as PresetName[];
