import 'reflect-metadata';
import { printSchemaWithDirectives } from '@graphql-tools/utils';
import { GraphQLScalarType } from 'graphql';
import { Auth } from 'keyscope/type-graphql';
import {
  Authorized,
  buildSchemaSync,
  Directive,
  Extensions,
  Field,
  ObjectType,
  Query,
  Resolver,
} from 'type-graphql';
import { describe, expect, it, onTestFinished } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';

const JSONObject = new GraphQLScalarType({ name: 'JSONObject', serialize: (value) => JSON.stringify(value) });
const DateTimeISO = new GraphQLScalarType({ name: 'DateTimeISO', serialize: (date) => date.getTime() });

@ObjectType()
class Report {
  @Field(() => Date) createdAt;
  @Field(() => JSONObject) details;
  @Authorized('editor') @Field(() => String, { nullable: true }) draft;
}

@Auth({ scopes: ['reports:read'] })
@Resolver()
class Reports {
  @Directive('@audited(level: 2)')
  @Extensions({ team: 'reports' })
  @Query(() => Report, { nullable: true, complexity: 4 })
  report() {
    return { createdAt: new Date(1000), details: { pages: 3 }, draft: 'unfinished' };
  }
}

const seenByMiddleware = [];
const buildHost = () =>
  buildSchemaSync({
    resolvers: [Reports],
    authChecker: () => false,
    scalarsMap: [{ type: Date, scalar: DateTimeISO }],
    globalMiddlewares: [({ info }, next) => (seenByMiddleware.push(info.fieldName), next())],
  });

const builtFirst = buildHost();
const printedFirst = printSchemaWithDirectives(builtFirst);
// Imported only now, so that the first schema is built before Keyscope's own classes exist.
const { createKeyscope } = await import('keyscope');
const { serve } = await import('./host.js');

describe.each([
  ['before', () => builtFirst],
  ['after', buildHost],
])('a host that builds its type-graphql schema %s createKeyscope', (_, getSchema) => {
  async function start() {
    const keyscope = await createKeyscope({ dataDir: temporaryFolder() });
    onTestFinished(() => keyscope.close());
    const schema = getSchema();
    const { key } = await keyscope.keys.create({
      name: 'test',
      scopes: ['reports:read'],
    });
    return { ...(await serve(keyscope, schema)), own: schema, key };
  }

  it('gets the same schema from every build, with none of the management types', async () => {
    const { own } = await start();
    expect(printSchemaWithDirectives(own)).toBe(printedFirst);
    expect(printSchemaWithDirectives(buildHost())).toBe(printedFirst);
    expect(printedFirst).not.toMatch(/apikey/i);
  });

  it('keeps its own directives and extensions beside the rule', async () => {
    const { astNode, extensions } = (await start()).schema.getQueryType().getFields().report;
    expect(astNode.directives.map((it) => it.name.value)).toEqual(['audited', 'auth']);
    expect(extensions).toMatchObject({ team: 'reports', complexity: 4 });
  });

  it('keeps its scalars and its @Authorized', async () => {
    const { send, key } = await start();
    expect(await send('{ report { createdAt details draft } }', key)).toEqual({
      data: { report: { createdAt: 1000, details: '{"pages":3}', draft: null } },
      codes: ['UNAUTHORIZED'],
    });
  });

  it('does not have its middleware run on the management API', async () => {
    const { send, key } = await start();
    seenByMiddleware.length = 0;
    const { data } = await send('{ currentApiKey { name } report { details } }', key);
    expect(data.currentApiKey).toEqual({ name: 'test' });
    expect(seenByMiddleware).toEqual(['report', 'details']);
  });
});
