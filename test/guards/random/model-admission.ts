import { applies, collect, hasNullArgument, isIncluded } from './model-selections.js';

/**
 * What is settled before anything runs: `{ refused }` or `{ credits }`. The docs do not say whether a selection that a
 * null variable is bound to fail is still judged and priced, so `countsDoomed` gives either reading.
 */
export function admit(schema, key, operation, rules, { hasPlugin, countsDoomed }) {
  const { enforced, noted, fieldRules, possible, visible, isOpen, mayRun } = rules;
  const selected = (selections, type) => {
    const { fields, hasNullCondition } = collect(schema, selections, type);
    return countsDoomed ? fields : fields.filter(({ args }) => !hasNullCondition && !hasNullArgument(args));
  };

  const asksOnlyForHidden = (selections, types) =>
    selections
      .filter((it) => isIncluded(it) ?? countsDoomed)
      .some((fragment) => {
        const asked = fragment.field ? [] : types.filter((type) => applies(schema, fragment, type));
        return (
          asked.length > 0 && (visible(asked).length === 0 || asksOnlyForHidden(fragment.selections, asked))
        );
      });
  const showsDenial = (selections, type) =>
    selected(selections, type).some((it) => {
      if (it.field === '__typename') return false;
      const types = possible(type, it.field);
      return (
        !mayRun(type, it) ||
        visible(types).some((inner) => showsDenial(it.selections, inner)) ||
        (asksOnlyForHidden(it.selections, types) && !noted('a fragment for hidden types', false))
      );
    });

  const costsOf = (type, field) => fieldRules(type, field).flatMap(({ args }) => args.cost ?? []);
  const price = (selections, type) =>
    selected(selections, type)
      .filter((it) => it.field !== '__typename' && mayRun(type, it))
      .map(({ field, selections }) => {
        const below = visible(possible(type, field)).map((inner) => price(selections, inner));
        return Math.max(0, ...costsOf(type, field)) + Math.max(0, ...below);
      })
      .reduce((sum, cost) => sum + cost, 0);

  const root = schema.types[operation.root];
  const first = collect(schema, operation.selections, root).fields.find(
    ({ field, args }) =>
      field !== '__typename' && (!hasNullArgument(args) || root.fields[field].type.endsWith('!')),
  );
  // The executor gives up before it has called any resolver, so with no plugin Keyscope never hears of the operation.
  if (!hasPlugin && first && hasNullArgument(first.args)) return { credits: 0 };

  const roots = selected(operation.selections, root);
  const fields = roots.filter(({ field }) => field !== '__typename');
  const running = fields.filter((it) => mayRun(root, it));
  // With no plugin, nothing of Keyscope's runs for an operation that selects no field of the schema.
  const isSeen = hasPlugin || fields.length > 0;
  const typenameRuns = roots.length > fields.length && (!enforced || isOpen(root));
  if (isSeen && !key && roots.length > 0 && running.length === 0 && !typenameRuns)
    return { refused: 'MISSING_API_KEY' };
  const isAllOrNothing = root.name !== 'Query' || schema.options.onDenied === 'reject';
  if (isAllOrNothing && showsDenial(operation.selections, root))
    return { refused: key ? 'FORBIDDEN' : 'MISSING_API_KEY' };

  const hasUnpriced = running.some(({ field }) => costsOf(root, field).length === 0);
  const least = hasUnpriced || (hasPlugin && roots.length > 0 && fields.length === 0) ? 1 : 0;
  return { credits: Math.max(least, price(operation.selections, root)) };
}
