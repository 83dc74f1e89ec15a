import { parseArgs } from 'node:util';

/** Each is a module of parts/. */
const parts = {
  object: 'the guarded one-object query over HTTP',
  list: 'the guarded list over HTTP',
  kinds: 'the one-object query with cold keys and signatures',
  credits: 'keys with credits beside keys with none, on both stores',
  cost: 'the list with the option cost beside the list without',
  documents: 'a stream of distinct documents, with and without jit',
  owners: 'a key on a plan beside one with none, a suspension, and a page of owners',
  verify: 'keyscope.verify beside its peers and the floor',
  scale: 'a cold lookup and a page as the store grows tenfold',
  'bad-keys': "a node's peak memory under distinct bad keys",
  neighbour: 'what one customer at the stated limits does to another, on both stores',
  'start-up': 'start-up time and idle memory on both stores',
  mercurius: 'Keyscope inside Mercurius, beside mercurius-auth and no protection',
  'large-schema': "the time to protect GitHub's schema, and 1,000 callers' views of it",
  overview: 'the overview of 30 days of 10,000 active keys, on both stores',
  webhooks: "a node's memory with 100,000 waiting events, and how fast it sends them",
  sizing: 'bytes in Redis and MongoDB',
};

/** Those that export `rows` for beside.js. */
const partsWithRates = ['object', 'list', 'kinds', 'verify'];

const usage = `Usage: npm run bench -- [options]

  --only PART,PART   default: all
${Object.entries(parts)
  .map(([name, about]) => `      ${name.padEnd(15)}${about}`)
  .join('\n')}
  --beside COMMIT    measure Keyscope beside that commit's build, and not beside its peers. The parts are then
                     ${partsWithRates.join(', ')}.
  --rounds N         turns for each contender (3)
  --seconds N        length of Keyscope's turn (10); the others get half. It reads each key again every 10 s
                     and writes usage every 5 s, so a shorter turn charges it more than its share.
  --stored-keys N    the larger store of "scale" (1000000). The smaller one and "kinds" use a tenth.
  --bad-keys N       requests in "bad-keys" (1000000)
  --profile          write Keyscope's last turn to bench/profiles/*.cpuprofile, which slows that turn`;

export function readFlags(args) {
  const text = (fallback) => ({ type: 'string', default: fallback });
  const { values } = parseArgs({
    args,
    options: {
      only: { type: 'string' },
      beside: { type: 'string' },
      rounds: text('3'),
      seconds: text('10'),
      'stored-keys': text('1000000'),
      'bad-keys': text('1000000'),
      profile: { type: 'boolean', default: false },
      help: { type: 'boolean' },
    },
  });
  if (values.help) {
    console.log(usage);
    process.exit(0);
  }

  function number(name, least, most, step = 1) {
    const value = Number(values[name]);
    if (value >= least && value <= most && (!step || value % step === 0)) return value;
    const kind = step > 1 ? `multiple of ${step}` : step ? 'whole number' : 'number';
    throw new Error(`--${name} must be a ${kind} from ${least} to ${most}.`);
  }

  const { beside } = values;
  if (beside === '') throw new Error('--beside must name a commit.');
  const offered = beside ? partsWithRates : Object.keys(parts);
  const only = values.only?.split(',') ?? offered;
  const unknown = only.find((name) => !offered.includes(name));
  if (unknown !== undefined) {
    const where = beside ? ' with --beside' : '';
    throw new Error(`--only: there is no part "${unknown}"${where}. Choose from ${offered.join(', ')}.`);
  }
  return {
    only,
    beside,
    rounds: number('rounds', 1, 100),
    seconds: number('seconds', 0.1, 120, 0),
    storedKeys: number('stored-keys', 10_000, 10_000_000, 10_000),
    badKeys: number('bad-keys', 1, 10_000_000),
    profile: values.profile,
  };
}
