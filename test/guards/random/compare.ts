import assert from 'node:assert/strict';
import { isBelow, mayBeDropped } from './model-execution.js';

const statuses = { MISSING_API_KEY: 401, FORBIDDEN: 403 };

/** What is left of `items` when each of `others` has taken one equal item away. */
function without(items, others) {
  const left = [...items];
  for (const other of others) if (left.includes(other)) left.splice(left.indexOf(other), 1);
  return left;
}

const none = (items, what) => assert.deepEqual(items, [], `${what}: ${items.join(', ')}`);

function compareAnswer(expected, { data, errors = [], status = 200 }, { isCapped, repeatable }) {
  assert.deepEqual(JSON.parse(JSON.stringify(data ?? null)), expected.data);
  assert.equal(status, 200);
  const pathsOf = (some) => some.map(({ path = [] }) => path.join('.'));
  const denials = pathsOf(errors.filter(({ extensions }) => extensions.code === 'FORBIDDEN'));
  const failures = without(pathsOf(errors), denials);
  none(
    without(denials, expected.denials).filter((path) => !repeatable.includes(path)),
    'denials that the model does not have',
  );
  none(without(failures, expected.failures), 'failures that the model does not have');

  const certain = (paths) => paths.filter((path) => !mayBeDropped(expected, path));
  none(without(certain(expected.failures), failures), 'failures with no error');
  if (isCapped) return;
  none(without(certain(expected.denials), denials), 'denials with no error');
  const isExplained = (at) => pathsOf(errors).some((path) => isBelow(path, at));
  const outermost = expected.bubbles.filter(
    (at) => !expected.bubbles.some((it) => it !== at && isBelow(at, it)),
  );
  none(
    outermost.filter((at) => !isExplained(at)),
    'nulls that bubbled with no error',
  );
}

/** The executor reads a field's arguments before any guard runs, so its own error may stand beside a refusal. */
const isNullArgument = ({ message }) => /^Argument "\w+" (of non-null type|has invalid value)/.test(message);
const codesOf = ({ errors = [] } = {}) => [
  ...new Set(errors.filter((error) => !isNullArgument(error)).map(({ extensions }) => extensions.code)),
];

function compareRefusal(code, [result]) {
  const { data, status } = result;
  assert.deepEqual(codesOf(result), [code]);
  assert.ok(Object.entries(data ?? {}).every(([key, value]) => value === null || key === '__typename'));
  if (status) assert.equal(status, statuses[code]);
}

function compareOutcome(expected, results, { calls, loads }, hasPlugin) {
  none(without(calls, expected.calls), 'resolvers that the model forbids');
  none(
    loads.filter((load) => !expected.loads.includes(load)),
    'loads that no rule needs',
  );
  assert.equal(results.length, expected.answers.length, 'the number of events differs');
  // A selection gives ten errors at most. After that, with no plugin, a non-null field repeats an earlier one.
  const denials = expected.answers.flatMap((answer) => answer.denials);
  const isCapped = denials.length > 10;
  const repeatable = isCapped && !hasPlugin ? denials : [];
  expected.answers.forEach((answer, i) => compareAnswer(answer, results[i], { isCapped, repeatable }));
  none(without(expected.certainCalls, calls), 'resolvers that did not run');
  if (isCapped && expected.answers.every(({ bubbles }) => bubbles.length === 0))
    assert.ok(
      results.some(({ errors }) => errors?.some(({ extensions }) => extensions.code === 'FORBIDDEN')),
    );
}

/** Throws unless the model allows what happened, and says how it ended. `spent` is known for a key with a balance. */
export function compare({ isInvalid, hasPlugin, admissions, outcome }, { results, run, spent }) {
  const nothingHappened = () => {
    none([...run.calls, ...run.loads], 'resolvers of an operation that may not start');
    assert.equal(results.length, 1);
    assert.equal(spent ?? 0, 0, 'the credits spent differ');
  };
  if (isInvalid) {
    nothingHappened();
    assert.equal(results[0].data, undefined);
    assert.match(results[0].errors[0].message, /must not be null/);
    return 'invalid';
  }

  const refused = admissions.find((it) => it.refused)?.refused;
  const isRefusal = () => codesOf(results[0]).join() === refused;
  if (!outcome || (refused && run.calls.length === 0 && isRefusal())) {
    nothingHappened();
    compareRefusal(refused, results);
    return refused;
  }

  compareOutcome(outcome, results, run, hasPlugin);
  const prices = admissions.flatMap(({ credits }) => credits ?? []);
  if (spent !== undefined)
    assert.ok(
      spent >= Math.min(...prices) && spent <= Math.max(...prices),
      `${spent} credits spent, not ${prices}`,
    );
  return outcome.answers.some(({ denials }) => denials.length > 0) ? 'partial' : 'whole';
}
