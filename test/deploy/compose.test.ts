import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';

const { services } = parse(readFileSync('deploy/compose.yaml', 'utf8'), { merge: true });
const folder = readFileSync('Dockerfile', 'utf8')
  .match(/(?<=^WORKDIR ).*/gm)
  .at(-1);

test.each(['reefcast', 'worker'])(
  "%s mounts the config's folder whole, and so sees a file that is replaced",
  (name) => {
    const mounts = services[name].volumes.filter((volume) => JSON.stringify(volume).includes(folder));
    expect(mounts).toEqual([`./site:${folder}`]);
  },
);
