import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // These only stop a hung test; none measures speed.
    testTimeout: 240_000,
    hookTimeout: 240_000,
    maxWorkers: 2,
    // The tests' servers are on loopback, whatever proxy the machine has.
    env: { no_proxy: '*' },
    expect: { requireAssertions: true, poll: { timeout: 120_000, interval: 50 } },
  },
});
