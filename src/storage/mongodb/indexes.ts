import type { mongo } from 'mongoose';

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
    { key: { foldedName: 1 } },
    { key: { nameTails: 1 } },
    { key: { hint: 1 } },
  ],
  owners: [{ key: { plan: 1, _id: 1 } }, { key: { foldedName: 1 } }],
  events: [{ key: { keyId: 1, _id: -1 } }, { key: { ownerId: 1, _id: -1 } }, { key: { type: 1, _id: -1 } }],
  usage: [{ key: { keyId: 1, hour: 1 }, unique: true }, { key: { hour: 1 } }],
};
