export const scopes = ['a:read', 'a:write', 'a:items:read', 'ab:read', 'b:read'];
export const roles = { reader: ['a:read', 'b:read'], keeper: ['a:*'] };
export const resourceTypes = ['project', 'team'];
/** Resource ids and owners' ids alike. */
export const ids = ['1', '2', '3'];

export function randomKey(roll) {
  const fields = [
    'Query.*',
    'Mutation.*',
    'Query.f0',
    'Query.f3',
    'Query.f4',
    'Mutation.f1',
    'Mutation.f5',
    'Subscription.*',
    'Subscription.f3',
  ];
  return {
    scopes: [...roll.some(scopes, 0.5), ...roll.some(['*', 'a:*', 'a:items:*', 'A:read'], 0.12)],
    roles: roll.some(Object.keys(roles), 0.2),
    resources: roll
      .some(resourceTypes, 0.7)
      .map((type) => ({ type, ids: roll.chance(0.1) ? ['*'] : roll.some(ids, 0.6) })),
    ownerId: roll.chance(0.8) ? roll.pick(ids) : null,
    allowedFields: roll.chance(0.15) ? roll.some(fields, 0.5) : [],
  };
}
