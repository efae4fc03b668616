import { createRequire } from 'node:module';

export const { version: VERSION } = createRequire(import.meta.url)('reefcast/package.json') as { version: string };
