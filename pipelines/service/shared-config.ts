import { deserialize, serialize } from 'node:v8';
import type { Config } from '../../src/config/config.js';

/** A config in memory that threads share, so that a job carries no copy of a thousand sites. */
export interface SharedConfig {
  readonly version: number;
  readonly bytes: SharedArrayBuffer;
}

const shared = new WeakMap<Config, SharedConfig>();
let versions = 0;

export function shareConfig(config: Config): SharedConfig {
  let found = shared.get(config);
  if (!found) {
    const serialized = serialize(config);
    found = { version: ++versions, bytes: new SharedArrayBuffer(serialized.length) };
    new Uint8Array(found.bytes).set(serialized);
    shared.set(config, found);
  }
  return found;
}

let current: { version: number; config: Config } | undefined;

/** A thread reads each version once. */
export function configIn({ version, bytes }: SharedConfig): Config {
  if (current?.version !== version) current = { version, config: deserialize(new Uint8Array(bytes)) as Config };
  return current.config;
}
