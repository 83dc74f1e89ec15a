import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { publishedSchema } from '../scripts/published-schema.js';

test.each(Object.entries(publishedSchema()))(
  'schema/%s is current; `npm run schema` writes it',
  (name, text) => {
    expect(readFileSync(`schema/${name}`, 'utf8')).toBe(text);
  },
);
