import pg from 'pg';
import { codeOf, messageOf } from '../../base/errors.js';
import type { Encryption } from './url.js';

type Callback = (error: Error | undefined, client: pg.PoolClient | undefined, done: (release?: Error) => void) => void;

const REFUSED_BY_HBA = '28000';

const lacksSsl = (error: unknown): boolean => messageOf(error).includes('does not support SSL');
const mayBeEncryption = (error: unknown): boolean =>
  codeOf(error) === REFUSED_BY_HBA || /SSL|TLS|certificate/.test(messageOf(error));

/** pg tries one way only, but sslmode `prefer` and `allow` mean two. The pool keeps to the way that last worked. */
export class NegotiatingPool extends pg.Pool {
  constructor(
    private readonly encryptions: readonly Encryption[],
    config: pg.PoolConfig,
  ) {
    super({ ...config, ssl: encryptions[0] });
  }

  private async negotiate(): Promise<pg.PoolClient> {
    const tried = this.options.ssl;
    try {
      return await super.connect();
    } catch (first) {
      const other = this.encryptions.find((each) => each !== tried);
      if (other === undefined || !mayBeEncryption(first)) throw first;
      this.options.ssl = other;
      return super.connect().catch((second: unknown) => {
        throw mayBeEncryption(second) && !lacksSsl(first) ? first : second;
      });
    }
  }

  override connect(): Promise<pg.PoolClient>;
  override connect(callback: Callback): void;
  override connect(callback?: Callback): Promise<pg.PoolClient> | void {
    if (!callback) return this.negotiate();
    // The pool's own `query` asks in this way.
    this.negotiate().then(
      (client) => callback(undefined, client, (error) => client.release(error)),
      (error: Error) => callback(error, undefined, () => undefined),
    );
  }
}
