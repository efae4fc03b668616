import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { InputError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { Refusal } from './requests.js';

const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
const hash = (text: string): Buffer => createHash('sha256').update(text).digest();

/** A bearer token from programs; from browsers, the password of a Basic login under any name. */
function offeredToken(authorization: string = ''): string {
  const [, scheme = '', value = ''] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return value;
  const login = Buffer.from(value, 'base64').toString();
  return login.replace(/^[^:]*:/, '');
}

/** Refuses to start on a network without a token, unless the config says that it is open. */
export function guardAccess(app: FastifyInstance, { host, tokenEnv, open }: Config['server']): void {
  const token = tokenEnv && process.env[tokenEnv]?.trim();
  if (tokenEnv && !token) throw new InputError(`the environment variable ${tokenEnv} (server.token_env) is not set`);
  const isLocalOnly = !token && !open;
  if (isLocalOnly && !isLoopback(host)) {
    throw new InputError(
      `server.host ${host} can be reached from other machines; set server.token_env, or server.open: true`,
    );
  }
  app.addHook('onRequest', (request, reply, done) => {
    if (request.routeOptions.url === '/healthz') return done();
    if (token && !timingSafeEqual(hash(offeredToken(request.headers.authorization)), hash(token))) {
      reply.header('www-authenticate', 'Basic realm="reefcast"');
      return done(new Refusal(401, 'the token is missing or wrong'));
    }
    // A web page could otherwise point its own name at 127.0.0.1 and read everything.
    if (isLocalOnly && !isLoopback(request.hostname))
      return done(new Refusal(403, 'only localhost is served; behind a proxy, set server.token_env or server.open'));
    return done();
  });
}
