import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { expect, test } from 'vitest';
import { listFeed } from '../../src/sources/feed.js';
import { proxyFor } from '../../src/sources/proxy.js';
import { privateAuthority } from '../support/certificates.js';
import { succeed } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { loopback, useProxies } from '../support/loopback.js';
import { smallSite } from '../support/small-site.js';

async function fetched(url) {
  const { files, failures } = await listFeed({ url, http: { timeout: 5000, retries: 0, maxMb: 1 } }, 0, 0, scratch());
  return failures[0] ?? readFileSync(files[0].path, 'utf8');
}

test.each([
  ['example.test', 'https://a.example.test', true],
  ['.example.test', 'https://example.test', true],
  ['other, *.Example.test', 'https://a.example.test', true],
  ['example.test', 'https://anexample.test', false],
  ['nas:443', 'https://nas', true],
  ['nas:81', 'https://nas', false],
  ['10.0.0.0/8', 'https://10.1.2.3', true],
  ['10.0.0.0/8,2.3,11.0.0.0/99', 'https://11.1.2.3', false],
  ['::1', 'https://[::1]:8', true],
  ['*', 'https://nas', true],
  ['', 'https://nas', false],
])('NO_PROXY=%s exempts %s: %s', (list, url, exempt) =>
  expect(proxyFor(new URL(url), { HTTPS_PROXY: 'proxy:3128', NO_PROXY: list })?.href).toBe(
    exempt ? undefined : 'http://proxy:3128/',
  ),
);

test('a feed goes through the proxy with its login, unless NO_PROXY lists it', async () => {
  const station = await loopback(() => [200, {}, 'direct']);
  const proxy = await loopback(() => [200, {}, 'proxied']);
  useProxies({ http_proxy: `http://me:p%40ss@${proxy.host}` });
  expect(await fetched(`${station.url}/a`)).toBe('proxied');
  expect(proxy.received).toMatchObject([
    { url: `${station.url}/a`, headers: { host: station.host, 'proxy-authorization': `Basic ${btoa('me:p@ss')}` } },
  ]);
  useProxies({ http_proxy: proxy.url, NO_PROXY: '127.0.0.1' });
  expect(await fetched(`${station.url}/a`)).toBe('direct');
});

test("a proxy's failure names it, without its password", async () => {
  const station = await loopback();
  const proxy = await loopback();
  proxy.server.on('connect', (_, socket) => socket.end('HTTP/1.1 407 Login\r\n\r\n'));
  useProxies({ HTTPS_PROXY: `http://me:s3cret@${proxy.host}` });
  expect(await fetched(`https://${station.host}`)).toMatch(new RegExp(`through the proxy ${proxy.host}: .*407`));
  useProxies({ HTTP_PROXY: `socks5://me:s3cret@${proxy.host}` });
  expect(await fetched(station.url)).toMatch(/^[^@]*HTTP_PROXY must look like[^@]*$/);
});

test('a proxy that hangs up is called once', async () => {
  const station = await loopback();
  const proxy = await loopback();
  let calls = 0;
  proxy.server.on('connect', (_, socket) => {
    calls++;
    socket.end();
  });
  useProxies({ HTTPS_PROXY: proxy.url });
  expect([await fetched(`https://${station.host}`), calls]).toEqual([expect.stringMatching(/through the proxy/), 1]);
});

test('an https webhook is reached through a tunnel', async () => {
  const { ca, cert, key } = privateAuthority();
  const webhook = await loopback(undefined, createServer({ cert: readFileSync(cert), key: readFileSync(key) }));
  const proxy = await loopback();
  const tunnels = [];
  proxy.server.on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(webhook.server.address().port, '127.0.0.1'), socket, () => undefined);
  });
  useProxies({ HTTPS_PROXY: proxy.url });
  const { folder } = smallSite({ top: { alerts: { webhook: `https://${webhook.host}/hook` } } });
  await succeed(['alerts', 'test'], { cwd: folder, env: { NODE_EXTRA_CA_CERTS: ca } });
  expect([tunnels, webhook.received]).toMatchObject([[webhook.host], [{ method: 'POST', url: '/hook' }]]);
});
