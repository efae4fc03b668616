import { createRequire } from 'node:module';

/** The path of a file that the build makes, the same from the sources and from an installed package. */
export const builtFile = (name: string): string => createRequire(import.meta.url).resolve(`#built/${name}`);
