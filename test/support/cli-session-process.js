// Runs the built command once for each message, as `cli-session.ts` asks.
import { pathToFileURL } from 'node:url';

const [node, , main] = process.argv;
const { exit } = process;
let runs = 0;
process.stdout.setMaxListeners(0);

process.on('message', async ({ args, cwd, env }) => {
  process.chdir(cwd);
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    process[name].write = (text) => {
      output[name] += text;
      return true;
    };
  }
  process.argv = [node, main, ...args];
  process.exitCode = 0;
  // Commander exits on a bad option. What follows that is no part of the result.
  let result;
  process.exit = (code) => {
    result ??= { code, ...output };
    throw new Error('exited');
  };
  // A new query runs the entry point again, but nothing that it imports.
  await import(`${pathToFileURL(main)}?run=${runs++}`);
  process.exit = exit;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  process.send(result ?? { code: process.exitCode, ...output });
});
