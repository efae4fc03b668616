import { fork } from 'node:child_process';
import { once } from 'node:events';
import { afterAll } from 'vitest';
import { builtFile } from '../../src/base/built.js';

/**
 * Like `cli`, but in one process for the whole test file: starting costs far more than a quick command does. For commands
 * that keep no state, one at a time.
 */
export function cliSession() {
  const child = fork(new URL('cli-session-process.js', import.meta.url), [builtFile('src/cli/main.js')], {
    execArgv: [],
  });
  const ended = new AbortController();
  child.on('exit', (code) => ended.abort(new Error(`the command ended its process with ${code}`)));
  afterAll(() => void child.kill());
  return async (args) => {
    child.send(args);
    const [result] = await once(child, 'message', { signal: ended.signal });
    return result;
  };
}
