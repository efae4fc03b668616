import { existsSync } from 'node:fs';
import { parseDocument } from 'yaml';
import { inFile, InputError } from '../base/errors.js';
import { readText } from '../text/decode.js';

const MAX_CONFIG_BYTES = 4 * 2 ** 20;

/** The YAML's content, not yet checked. */
export function readConfigFile(path: string): unknown {
  if (!existsSync(path))
    throw new InputError(`${path}: does not exist; write a config with "reefcast init", or name one with --config`);
  return inFile(path, (): unknown => {
    const document = parseDocument(readText(path, undefined, MAX_CONFIG_BYTES), { merge: true });
    const [error] = document.errors;
    if (error) throw new InputError(error.message.split('\n')[0].replace(/:$/, ''));
    return document.toJS({ maxAliasCount: 100_000 });
  });
}
