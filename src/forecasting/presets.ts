import type { FitnessSettings } from '../learning/fitness.js';
import type { SearchSettings } from '../search/problem.js';

export type Preset = SearchSettings & FitnessSettings;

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
};

export const PRESETS = {
  default: {
    ...paper,
    population: 160,
    species: [6, 10, 14, 18],
    iterations: 80,
    spawnShare: 0.5,
    mutation: 0.05,
    budChance: 0.5,
    hidden: 20,
    ridge: 10,
    direct: true,
    folds: 5,
    repeats: 1,
  },
  paper,
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof PRESETS;
export const PRESET_NAMES = Object.keys(PRESETS) as PresetName[];
