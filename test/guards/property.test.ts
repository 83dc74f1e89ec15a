import assert from 'node:assert/strict';
import { expect, it, onTestFinished } from 'vitest';
import { openKeyscope, requestFrom, schemaOf } from '../support/library.js';
import { compare } from './random/compare.js';
import { mustBeReached } from './random/coverage.js';
import { dice } from './random/dice.js';
import { executorsOf } from './random/executors.js';
import { randomKey, roles } from './random/keys.js';
import { unannotatedFields } from './random/model-rules.js';
import { predict, showsNoDenial } from './random/model.js';
import { randomOperation } from './random/operations.js';
import { printSchema } from './random/print.js';
import { implement, startRun } from './random/resolvers.js';
import { randomSchema } from './random/schemas.js';

const defaultCases = 1400;
const cases = Number(process.env.KEYSCOPE_TEST_CASES ?? defaultCases);
const casesPerSchema = cases > 20_000 ? 100 : 15;

it(
  `answers ${cases} random operations as the model does, under graphql(), subscribe(), Apollo and graphql-jit`,
  { timeout: 60_000 + cases * 30 },
  async () => {
    const keyscope = await openKeyscope({ roles, defaultRateLimits: [], anonymousRateLimits: [] });
    const creditsSpentBy = async (caller) => {
      const before = caller.balance;
      caller.balance = (await keyscope.keys.get(caller.id)).credits.remaining;
      return before - caller.balance;
    };
    const callers = Array.from({ length: 30 }, () => ({ rights: null }));
    for (let seed = 0; seed < 160; seed++) {
      const rights = randomKey(dice(seed));
      const balance = seed % 12 === 0 ? 1e9 : undefined;
      const credits = balance && { remaining: balance };
      const { key, apiKey } = await keyscope.keys.create({ name: 'random', ...rights, credits });
      callers.push({ rights, key, id: apiKey.id, balance });
    }
    const reached = new Map();
    const note = (what) => reached.set(what, (reached.get(what) ?? 0) + 1);
    const unhandled = [];
    const onUnhandled = (reason) => unhandled.push(String(reason));
    process.on('unhandledRejection', onUnhandled);
    onTestFinished(() => void process.off('unhandledRejection', onUnhandled));

    let done = 0;
    for (let seed = 0; done < cases; seed++) {
      const roll = dice(1_000_000 + seed);
      const spec = randomSchema(roll);
      const { resolvers, serveRoot } = implement(spec, note);
      const protect = () => keyscope.protect(schemaOf(printSchema(spec), resolvers), spec.options);
      const unannotated = spec.options.unannotated === 'error' ? unannotatedFields(spec) : [];
      if (unannotated.length > 0) {
        const lines = unannotated.map(
          (field) => `  - ${field}: a root field with no rule; add @auth or @public`,
        );
        expect(protect).toThrow(lines.join('\n'));
        note('the build fails');
        continue;
      }
      note(`unannotated ${spec.options.unannotated}`);
      const executors = executorsOf(keyscope, protect(), note);

      for (const last = Math.min(cases, done + casesPerSchema); done < last; done++) {
        const operation = randomOperation(roll, spec);
        // Most keys are refused most operations, and a refusal shows little, so some cases look for one that is not.
        const candidates = roll.times(1, roll.chance(0.6) ? 8 : 1, () => roll.pick(callers));
        const caller =
          candidates.find(({ rights }) => showsNoDenial(spec, rights, operation)) ?? candidates[0];
        operation.rootObject = {
          name: `case${done}`,
          typeName: operation.root,
          likelyId: caller.rights?.ownerId,
        };
        operation.used.forEach(note);
        for (const [executor, execute] of executors.for(operation)) {
          const expected = predict(spec, caller.rights, operation, {
            hasPlugin: executor === 'Apollo',
            note,
          });
          const run = startRun(operation.rootObject);
          const context = { run, ...(await keyscope.context(requestFrom(caller))) };
          let results;
          try {
            results = await execute(operation, serveRoot(operation.rootObject), context);
            await run.settle();
            const spent = caller.balance && (await creditsSpentBy(caller));
            assert.deepEqual(unhandled, [], 'a rejection was not handled');
            note(`${spec.options.onDenied} ${operation.root} ${compare(expected, { results, run, spent })}`);
            if (caller.balance) note(`costs ${['0', '1'][spent] ?? 'more'}`);
          } catch (error) {
            const given = [spec.options, caller.rights, operation.variables, results, expected].map((it) =>
              JSON.stringify(it),
            );
            error.message += `\nCase ${done}, ${executor}\n${[printSchema(spec), operation.text, ...given].join('\n')}`;
            throw error;
          }
          if (expected.outcome?.answers.some(({ bubbles }) => bubbles.length > 0)) note('a null bubbles');
        }
      }
      await executors.stop();
    }

    if (process.env.KEYSCOPE_TEST_CASES) console.info(Object.fromEntries([...reached].sort()));
    if (cases >= defaultCases) expect(mustBeReached.filter((what) => !reached.has(what))).toEqual([]);
  },
);
