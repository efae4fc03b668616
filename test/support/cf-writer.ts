import { join } from 'node:path';
import * as h5wasm from 'h5wasm/node';
import { scratch } from './files.js';

await h5wasm.ready;

/**
 * A NetCDF-4 file. `variables` maps `name(dimension, …)` to `[values, attributes]`, where the values are an array in
 * row-major order, or a function of the indices.
 */
export function cfFile(sizes, variables, attributes = {}) {
  const path = join(scratch(), 'weather');
  const file = new h5wasm.File(path, 'w');
  for (const [name, value] of Object.entries(attributes)) file.create_attribute(name, value);
  const datasets = Object.entries(variables).map(([declaration, [values, own = {}]]) => {
    const [name, ...dimensions] = declaration.match(/\w+/g);
    const shape = dimensions.map((each) => sizes[each]);
    const indices = shape.reduce(
      (all, size) => all.flatMap((head) => Array.from({ length: size }, (_, i) => [...head, i])),
      [[]],
    );
    const numbers = typeof values === 'function' ? indices.map((each) => values(...each)) : values;
    const dataset = file.create_dataset({
      name,
      data: Array.isArray(numbers) ? Float64Array.from(numbers) : numbers,
      shape,
    });
    for (const [key, value] of Object.entries(own)) dataset.create_attribute(key, value);
    return { name, dimensions, dataset };
  });
  for (const [name, size] of Object.entries(sizes)) {
    const own = datasets.find((each) => each.name === name)?.dataset;
    const scale = own ?? file.create_dataset({ name, data: new Float32Array(size) });
    scale.make_scale(own ? name : `This is a netCDF dimension but not a netCDF variable.${size}`);
  }
  for (const { name, dimensions, dataset } of datasets) {
    if (!(name in sizes)) dimensions.forEach((each, axis) => dataset.attach_scale(axis, `/${each}`));
  }
  file.close();
  return path;
}
