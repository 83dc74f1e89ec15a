import { failures } from './data.js';
import { styles } from './schemas.js';

const both = (what) => [`${what}: allowed`, `${what}: denied`];
const fieldPlaces = ['root field', 'object field', 'interface field'];

/** What a run of the default size must have met, so that a change to the generators cannot hollow the test out. */
export const mustBeReached = [
  'compiled, with errors',
  'compiled, no errors',
  ...['@auth', '@resource by arg', '@owner by arg', '@resource by field', '@owner by field'].flatMap((rule) =>
    fieldPlaces.flatMap((place) => both(`${rule} on ${place}`)),
  ),
  ...['@auth', '@requiresScopes', '@resource by field', '@owner by field'].flatMap((rule) =>
    ['object', 'interface'].flatMap((place) => both(`${rule} on ${place}`)),
  ),
  ...['root', 'root argument', 'object argument', 'interface argument', 'input field'].flatMap((place) =>
    both(`@auth on ${place}`),
  ),
  ...['@resource by arg on root', 'allowedFields', 'a root field with no key'].flatMap(both),
  ...['an object in a list', 'an object alone'].flatMap(both),
  'a fragment for hidden types: denied',
  ...['variable sent', 'variable default', 'variable absent', 'skip', 'include', 'alias used again'],
  ...['named fragment', 'inline fragment', 'bare fragment', 'fragment spread again'],
  ...['null', 'reject'].flatMap((mode) =>
    ['Query', 'Mutation', 'Subscription'].flatMap((root) =>
      ['whole', 'partial', 'MISSING_API_KEY'].map((end) => `${mode} ${root} ${end}`),
    ),
  ),
  ...['null Mutation FORBIDDEN', 'reject Query FORBIDDEN', 'log Query whole', 'log Mutation whole'],
  ...['null Subscription FORBIDDEN', 'log Subscription whole', 'null Query invalid'],
  ...['unannotated authenticated', 'unannotated public', 'unannotated error', 'the build fails'],
  ...['a null bubbles', 'costs 0', 'costs 1', 'costs more'],
  ...styles.flatMap((style) =>
    [
      ...[...failures, 'delays', 'mixes rows', 'nests lists'],
      ...['has a row that rejects', 'has a row that returns an Error'],
      ...['gives null for a non-null field', 'gives null for a non-null row'],
    ].map((what) => `${style} ${what}`),
  ),
  ...['a loader', 'an id', 'subscribe'].flatMap((who) =>
    [...failures, 'delays'].map((what) => `${who} ${what}`),
  ),
  ...['a loader finds an object', 'a loader finds nothing', 'resolveType delays', 'an event delays'],
  ...['variable null', 'variable null over a default', 'a null for a non-null argument'],
  ...['a null condition at the root', 'a null condition below the root'],
  ...['@owner', '@resource'].flatMap((rule) =>
    fieldPlaces.flatMap((place) => both(`${rule} by via on ${place}`)),
  ),
  ...['via on a first mutation', 'via on a later mutation'].flatMap(both),
  'via with nothing to load: allowed',
  ...[
    'via at the start of a subscription',
    'via before an event',
    'an event about an object',
    'an event about a list',
  ].flatMap(both),
];
