import type { Command } from 'commander';
import { configJsonSchemaText } from '../../config/json-schema/json-schema.js';
import { print } from '../output.js';

export function addSchema(program: Command): void {
  program
    .command('schema')
    .description("print the config's JSON Schema, for editors")
    .action(() => print(configJsonSchemaText()));
}
