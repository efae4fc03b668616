// Runs the built command once for each message, as `cli-session.ts` asks.
import { pathToFileURL } from 'node:url';

const [node, , main] = process.argv;
let runs = 0;
process.stdout.setMaxListeners(0);

process.on('message', async (args) => {
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    process[name].write = (text) => {
      output[name] += text;
      return true;
    };
  }
  process.argv = [node, main, ...args];
  process.exitCode = 0;
  // A new query runs the entry point again, but nothing that it imports.
  await import(`${pathToFileURL(main)}?run=${runs++}`);
  process.send({ code: process.exitCode, ...output });
});
