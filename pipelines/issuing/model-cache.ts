import { isDeepStrictEqual } from 'node:util';
import type { Db } from '../../src/store/database.js';
import { type ModelHead, modelsById, type StoredModel } from '../../src/store/models/models.js';

/** A model, and the place that it fills: a role at a site, or in the fleet. */
export interface ModelSlot {
  readonly name: string;
  readonly head: ModelHead;
}

/** By its slot, the model that this thread used last. A stored model never changes, and serves for a day or more. */
const kept = new Map<string, { head: ModelHead; model: StoredModel }>();

/** The models at some slots, by the slots' names. Only those that are new to this thread are read. */
export async function loadModels(db: Db, slots: readonly ModelSlot[]): Promise<Map<string, StoredModel>> {
  const found = new Map<string, StoredModel>();
  for (const { name, head } of slots) {
    const last = kept.get(name);
    if (last && isDeepStrictEqual(last.head, head)) found.set(name, last.model);
  }
  const lacking = new Map(slots.filter(({ name }) => !found.has(name)).map((slot) => [slot.head.id, slot]));
  for (const model of await modelsById(db, [...lacking.keys()])) {
    const { name, head } = lacking.get(model.id) as ModelSlot;
    kept.set(name, { head, model });
    found.set(name, model);
  }
  return found;
}
