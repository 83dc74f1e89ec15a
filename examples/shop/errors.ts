import { GraphQLError } from 'graphql';

export function badInput(message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code: 'BAD_USER_INPUT' } });
}

export function findOrThrow<T extends { id: string }>(rows: T[], id: string, noun: string): T {
  const row = rows.find((it) => it.id === id);
  if (!row)
    throw new GraphQLError(`There is no ${noun} with this id.`, { extensions: { code: 'NOT_FOUND' } });
  return row;
}
