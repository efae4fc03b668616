import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import nock from 'nock';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { DAY, formatDay, HOUR, MINUTE, timesBetween } from '../../src/base/time.js';
import { expandUrl, listFeed } from '../../src/sources/feed.js';
import { at, fileWith, scratch } from '../support/files.js';
import { useProxies } from '../support/loopback.js';

const waits = vi.hoisted(() => []);
vi.mock('node:timers/promises', () => ({ setTimeout: async (ms) => void waits.push(ms) }));

const HOST = 'https://station.test';
const NOW = at('2024-06-02T05:00Z');
const feed = (path, http = {}) => ({
  url: HOST + path,
  http: { timeout: 5000, retries: 2, maxMb: 1, lookback: DAY, ...http },
});
const fetchFeed = (source, folder = scratch()) => listFeed(source, NOW - DAY, NOW, folder);
const texts = ({ files }) => files.map(({ path }) => readFileSync(path, 'utf8'));

beforeEach(() => {
  nock.disableNetConnect();
  useProxies();
  vi.stubEnv('FEED_TOKEN', 's3cret/+');
  waits.length = 0;
});
afterEach(() => nock.cleanAll());

test("dates in a URL are filled in, in the feed's zone", () => {
  expect(expandUrl({ ...feed('/{yyyy}/{ooo}.csv'), timezone: 'UTC-7' }, NOW - DAY, NOW)).toEqual([
    `${HOST}/2024/152.csv`,
    `${HOST}/2024/153.csv`,
  ]);
  expect(expandUrl(feed('/{dd_HH}', { every: DAY / 2 }), NOW - DAY, NOW)).toEqual(
    ['01_00', '01_12', '02_00'].map((name) => `${HOST}/${name}`),
  );
});

test.each([
  ['Europe/Madrid', '2026-03-29'],
  ['Europe/Madrid', '2026-10-25'],
  // Its clocks skip midnight.
  ['America/Santiago', '2026-09-06'],
  ['Australia/Lord_Howe', '2026-10-04'],
])('in %s, every local day around %s is asked for, and none ahead', (timezone, change) => {
  const dayOf = new Intl.DateTimeFormat('sv', { timeZone: timezone }).format;
  for (const now of timesBetween(at(change) - DAY, at(change) + 4 * DAY, 50 * MINUTE)) {
    const days = timesBetween(at(dayOf(now - 3 * DAY)), at(dayOf(now)), DAY);
    expect(expandUrl({ ...feed('/{yyyy-MM-dd}'), timezone }, now - 3 * DAY, now)).toEqual(
      days.map((day) => `${HOST}/${formatDay(day)}`),
    );
  }
});

test('hours in a URL follow the local clock through its changes', () => {
  const names = (path, every, from, to) =>
    expandUrl({ ...feed(path, { every }), timezone: 'Europe/Madrid' }, at(from), at(to))
      .map((url) => url.slice(HOST.length + 1))
      .join(' ');
  expect(names('/{HH}', 6 * HOUR, '2026-03-28T18:00Z', '2026-03-29T11:00Z')).toBe('18 00 06 12');
  expect(names('/{HH}', HOUR, '2026-03-28T23:00Z', '2026-03-29T02:00Z')).toBe('00 01 03 04');
  expect(names('/{HHZ}', HOUR, '2026-10-24T23:00Z', '2026-10-25T02:00Z')).toBe('01+2 02+2 02+1 03+1');
});

test('a 403 means absent if another date is served, and is an error if none is', async () => {
  const source = feed('/{HH}', { tokenEnv: 'FEED_TOKEN' });
  nock(HOST)
    .persist()
    .get(/./)
    .reply(function (path) {
      const served = this.req.headers.authorization === 'Bearer s3cret/+' && ['/06', '/12'].includes(path);
      return served ? [200, path] : [403];
    });
  const listing = await fetchFeed(source);
  expect([texts(listing), listing.failures]).toEqual([['/06', '/12'], []]);
  vi.stubEnv('FEED_TOKEN', 'wrong');
  expect((await fetchFeed(source)).failures).toEqual([expect.stringMatching(/403 for 24 of the dates.*token/)]);
});

test("the last release's copy is kept, and not downloaded again", async () => {
  const folder = scratch();
  const name = createHash('sha256').update(`${HOST}/a`).digest('hex').slice(0, 32);
  const { mtimeMs } = statSync(fileWith('kept', name, folder));
  fileWith('{"if-none-match":"1"}', `${name}.json`, folder);
  nock(HOST, { reqheaders: { 'if-none-match': '1' } })
    .get('/a')
    .reply(304);
  const listing = await fetchFeed(feed('/a'), folder);
  expect([texts(listing), listing.files[0].modified, readdirSync(folder).length]).toEqual([['kept'], mtimeMs, 2]);
});

test('a day that is not there yet is no failure, but a feed with nothing is', async () => {
  nock(HOST).get('/2024-06-01.csv').reply(200, 'a').get('/2024-06-02.csv').reply(404).get('/typo').reply(404);
  const listing = await fetchFeed(feed('/{yyyy-MM-dd}.csv'));
  expect([texts(listing), listing.failures]).toEqual([['a'], []]);
  expect((await fetchFeed(feed('/typo'))).failures).toEqual([expect.stringMatching(/typo: .*404/)]);
});

test('an unchanged file is not fetched again', async () => {
  const [folder, modified] = [scratch(), 'Sat, 01 Jun 2024 00:00:00 GMT'];
  nock(HOST).get('/a').reply(200, 'first', { etag: '"1"', 'last-modified': modified });
  nock(HOST, { reqheaders: { 'if-none-match': '"1"', 'if-modified-since': modified } })
    .get('/a')
    .reply(304);
  const first = await fetchFeed(feed('/a'), folder);
  expect(await fetchFeed(feed('/a'), folder)).toEqual(first);
  expect(texts(first)).toEqual(['first']);
});

test('retries honour Retry-After, and end', async () => {
  nock(HOST).get('/a').reply(429, '', { 'retry-after': '7' }).get('/a').reply(503).get('/a').reply(200, 'ok');
  expect([texts(await fetchFeed(feed('/a'))), waits]).toEqual([['ok'], [7000, 500]]);
  nock(HOST).get('/b').times(3).reply(500).get('/c').reply(403).get('/d').reply(503, '', { 'retry-after': '3600' });
  const failure = async (path) => (await fetchFeed(feed(path))).failures[0];
  expect([await failure('/b'), await failure('/c'), await failure('/d')]).toEqual([
    `${HOST}/b: the server answered 500 (3 tries)`,
    `${HOST}/c: the server answered 403`,
    `${HOST}/d: the server answered 503 and asked for a wait of 3600 s`,
  ]);
});

test('a slow or oversized answer is refused, and the last good copy stays', async () => {
  const folder = scratch();
  nock(HOST)
    .get('/a')
    .reply(200, 'good')
    .get('/a')
    .reply(200, 'x'.repeat(2 ** 21))
    .get('/a')
    .delay(2000)
    .reply(200, 'late');
  const good = await fetchFeed(feed('/a'), folder);
  expect((await fetchFeed(feed('/a'), folder)).failures).toEqual([expect.stringMatching(/limit of 1 MB/)]);
  expect((await fetchFeed(feed('/a', { timeout: 20, retries: 0 }), folder)).failures).toEqual([
    expect.stringMatching(/timed out/),
  ]);
  expect(texts(good)).toEqual(['good']);
});

test('the token goes to its own origin only', async () => {
  nock(HOST, { reqheaders: { 'x-key': 's3cret/+' } })
    .get('/a')
    .reply(302, '', { location: 'https://mirror.test/a' });
  nock('https://mirror.test', { badheaders: ['x-key', 'authorization'] })
    .get('/a')
    .reply(200, 'ok');
  nock(HOST, { reqheaders: { authorization: 'Bearer s3cret/+' } })
    .get('/b')
    .reply(200, 'ok');
  expect(texts(await fetchFeed(feed('/a', { tokenEnv: 'FEED_TOKEN', tokenHeader: 'x-key' })))).toEqual(['ok']);
  expect(texts(await fetchFeed(feed('/b', { tokenEnv: 'FEED_TOKEN' })))).toEqual(['ok']);
});

test('the token is in no name and no message', async () => {
  const source = feed('/a?k={token}', { tokenEnv: 'FEED_TOKEN', retries: 0 });
  nock(HOST)
    .get('/a')
    .query({ k: 's3cret/+' })
    .reply(200, 'ok')
    .get('/a')
    .query(true)
    .replyWithError(new Error('failed: /a?k=s3cret%2F%2B'));
  const [good, bad] = [await fetchFeed(source), await fetchFeed(source)];
  expect([texts(good), bad.failures.length]).toEqual([['ok'], 1]);
  expect(JSON.stringify([good, bad])).not.toContain('s3cret');
  expect((await fetchFeed(feed('/a', { tokenEnv: 'UNSET_TOKEN' }))).failures[0]).toMatch(/UNSET_TOKEN .* is not set/);
});
