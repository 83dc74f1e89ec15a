import 'reflect-metadata';
import { registerEnumType } from 'type-graphql';

function enumType<const T extends string>(name: string, ...values: T[]): Record<T, T> {
  const members = Object.fromEntries(values.map((value) => [value, value])) as Record<T, T>;
  registerEnumType(members, { name });
  return members;
}

export const Status = enumType('ApiKeyStatus', 'ACTIVE', 'DISABLED', 'EXPIRED', 'REVOKED');
export const RefillInterval = enumType('ApiKeyRefillInterval', 'DAY', 'MONTH');
export const UsageInterval = enumType('ApiKeyUsageInterval', 'HOUR', 'DAY');
