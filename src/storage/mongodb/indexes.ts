import type { mongo } from 'mongoose';

/** A query must repeat the filter of the partial index that it uses. */
export const isLow = { lowSince: { $gte: 0 } };
export const isWaiting = { dueAt: { $gte: 0 } };

const lowIndex = { key: { lowSince: -1 }, partialFilterExpression: isLow } as const;

export const indexes: Record<'keys' | 'owners' | 'events' | 'usage', mongo.IndexDescription[]> = {
  keys: [
    { key: { 'secrets.hash': 1 }, unique: true },
    { key: { position: -1 } },
    { key: { ownerId: 1, position: -1 } },
    { key: { parentId: 1, position: -1 }, partialFilterExpression: { parentId: { $gte: '' } } },
    { key: { createdBy: 1, position: -1 }, partialFilterExpression: { createdBy: { $gte: '' } } },
    { key: { ownerId: 1, revokedAt: 1, expiresAt: 1 }, partialFilterExpression: { ownerId: { $gte: '' } } },
    { key: { scopes: 1, position: -1 } },
    { key: { environment: 1, position: -1 } },
    { key: { position: -1, revokedAt: 1 }, partialFilterExpression: { revokedAt: { $gte: 0 } } },
    { key: { position: -1, enabled: 1 }, partialFilterExpression: { enabled: false } },
    { key: { expiresAt: 1 } },
    { key: { expiryWarning: 1, expiresAt: 1 }, partialFilterExpression: { expiresAt: { $gte: 0 } } },
    lowIndex,
    { key: { ownerId: 1, lowSince: -1 }, partialFilterExpression: isLow },
    { key: { foldedName: 1 } },
    { key: { nameTails: 1 } },
    { key: { hint: 1 } },
  ],
  owners: [{ key: { plan: 1, _id: 1 } }, { key: { foldedName: 1 } }, lowIndex],
  events: [{ key: { keyId: 1, _id: -1 } }, { key: { ownerId: 1, _id: -1 } }, { key: { type: 1, _id: -1 } }],
  usage: [{ key: { keyId: 1, hour: 1 }, unique: true }, { key: { hour: 1 } }],
};

/** Made when webhooks are first turned on, so that a store without them needs no right to their collection. */
export const webhookIndexes: Record<'events' | 'deliveries', mongo.IndexDescription[]> = {
  events: [{ key: { isUndispatched: 1, _id: 1 }, partialFilterExpression: { isUndispatched: true } }],
  deliveries: [
    { key: { receiverId: 1, dueAt: 1 }, partialFilterExpression: isWaiting },
    { key: { receiverId: 1, queuedAt: 1 }, partialFilterExpression: isWaiting },
    { key: { queuedAt: 1 } },
  ],
};
