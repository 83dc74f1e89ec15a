import { Failure } from '../../failure.js';
import type { System } from './system.js';

export const aws: System = {
  storesHashes: false,
  columns: {
    value: 'key',
    customerId: 'ownerId',
    tags: 'metadata',
    createdDate: 'remark',
    lastUpdatedDate: 'remark',
    stageKeys: 'remark',
    usagePlanIds: 'remark',
  },
  notes: ['API Gateway keeps throttles, quotas and stages in usage plans, so they are not in this file.'],
  convert: ({ values }) => {
    if (values.key === undefined) throw new Failure('has no value; export the keys with --include-values');
    return {};
  },
};
