import { randomUUID } from 'node:crypto';
import type { mongo } from 'mongoose';
import { firstFormat } from '../../keys/record.js';
import { assertKnownFormat, type StoreProbe } from '../durable.js';
import { briefWrite, type Collections } from './collections.js';

/** The value is new each time, since a write that changes nothing needs no majority. */
export async function writeProbe(
  { settings, keys }: Collections,
  options: mongo.UpdateOptions = {},
): Promise<void> {
  await settings.updateOne({ _id: 'probe' }, { $set: { value: randomUUID() } }, { ...options, upsert: true });
  // No key has this id. It shows that the user may change keys.
  await keys.updateOne({ _id: '' }, { $inc: { revision: 0 } }, options);
}

export function mongoProbe(collections: Collections): StoreProbe {
  return {
    async checkFormat() {
      const settings = await collections.settings.findOne({ _id: 'settings' });
      assertKnownFormat('mongodb', settings?.format ?? firstFormat);
    },
    probeWrite: () => writeProbe(collections, briefWrite),
  };
}
