import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const folder = resolve(process.env.REEFCAST_REFERENCE_DATA ?? '../shared/data');

export const hasReference = existsSync(join(folder, 'sites'));
export const reference = (...parts) => join(folder, ...parts);
