import { InputError, messageOf } from '../../base/errors.js';

/** The parts of h5wasm's Emscripten module that its types leave out. */
interface Runtime {
  readonly FS: {
    readonly streams: readonly ({ readonly path?: string } | null | undefined)[];
    close(stream: object): void;
  };
  activate_throwing_error_handler(): void;
  ccall(name: string, returns: null, types: readonly string[], values: readonly string[]): void;
  _guarded?: () => void;
}

/** Runs calls to h5wasm, and turns their failures into the user's words. */
export type Guard = <T>(work: () => T) => T;

function describe(error: unknown): InputError {
  const message = messageOf(error);
  if (/truncated|already open for write/.test(message)) return new InputError('is truncated or still being written');
  const cause = [...message.matchAll(/#\d+: .*\(\): (.*)/g)].at(-1)?.[1] ?? message.split('\n')[0];
  return new InputError(`is a damaged NetCDF-4 file (${cause})`);
}

/**
 * h5wasm throws from the middle of its C code. Each error leaves open the temporary file that it was printed to, and
 * uses up some of the WebAssembly stack, which breaks the module after some two thousand. The guard mends both.
 */
export function guardFor(module: unknown): Guard {
  const runtime = module as Runtime;
  // Without this a truncated file reads as if it were empty.
  runtime.activate_throwing_error_handler();
  return <T>(work: () => T): T => {
    let result: T | undefined;
    let failure: InputError | undefined;
    runtime._guarded = () => {
      try {
        result = work();
      } catch (error) {
        failure = describe(error);
      }
    };
    // The only exported way to restore the stack: ccall does so after a call that was passed a string.
    runtime.ccall('guarded', null, ['string'], ['']);
    if (!failure) return result as T;
    for (const stream of runtime.FS.streams) if (stream?.path?.startsWith('/tmp/tmpfile_')) runtime.FS.close(stream);
    throw failure;
  };
}
