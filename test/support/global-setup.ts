import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { embeddedServer } from '../../src/store/embedded/server.js';
import { hasReference, reference } from './reference.js';

export default async function setup({ provide }) {
  if (!hasReference) {
    const notice = `No reference data at ${reference()} (REEFCAST_REFERENCE_DATA)`;
    if (process.env.CI) throw new Error(notice);
    console.warn(`${notice}: the tests on real data are skipped.`);
  }
  const root = mkdtempSync(join(tmpdir(), 'reefcast-test-'));
  process.env.REEFCAST_TEST_ROOT = root;
  const server = await embeddedServer(join(root, 'server'));
  provide('serverUrl', server.url);
  return async () => {
    await server.release();
    rmSync(root, { recursive: true, force: true });
  };
}
