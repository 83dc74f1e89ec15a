import { mkdirSync, writeFileSync } from 'node:fs';
import { publishedSchema } from './published-schema.js';

const folder = new URL('../schema/', import.meta.url);
mkdirSync(folder, { recursive: true });
for (const [name, text] of Object.entries(publishedSchema())) writeFileSync(new URL(name, folder), text);
