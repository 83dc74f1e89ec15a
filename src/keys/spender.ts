import { setImmediate } from 'node:timers';
import { groupBy } from '../group-by.js';
import { AbandonedCall, type PlanAmount, type Spend } from './store.js';

/** The keys' store, or the owners'. */
interface CreditStore {
  addCredits(id: string, amount: number, plan?: PlanAmount): Promise<boolean>;
  spendCredits(spends: readonly Spend[]): Promise<boolean[]>;
}

interface Waiting extends Spend {
  readonly resolve: (isSpent: boolean) => void;
  readonly reject: (error: unknown) => void;
}

/** Spends from one balance, which are written as their sum. */
type Group = readonly Waiting[];

const spendsPerWrite = 500;

const balanceName = ({ id, plan }: Spend): string =>
  plan ? `${plan.interval} ${plan.amount} ${id}` : `own ${id}`;

function sumOf(group: Group): Spend {
  const { id, plan } = group[0] as Waiting;
  return { id, plan, credits: group.reduce((sum, { credits }) => sum + credits, 0) };
}

/** Lets spends that arrive together share one write. None is answered before that write is stored. */
class Spender {
  readonly #store: CreditStore;
  readonly #waiting: Waiting[] = [];
  #isBusy = false;

  constructor(store: CreditStore) {
    this.#store = store;
  }

  spend({ id, credits, plan }: Spend): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ id, credits, plan, resolve, reject });
      this.#writeSoon();
    });
  }

  /** One write at a time: those who come meanwhile share the next. */
  #writeSoon(): void {
    if (this.#isBusy || this.#waiting.length === 0) return;
    this.#isBusy = true;
    setImmediate(() => void this.#writeWaiting());
  }

  async #writeWaiting(): Promise<void> {
    const spends = this.#waiting.splice(0, spendsPerWrite);
    try {
      await this.#writeOneByOne(await this.#write(groupBy(spends, balanceName)));
    } catch (error) {
      // Those who came meanwhile would wait as long again, and nothing has been taken from them.
      for (const { reject } of [...spends, ...this.#waiting.splice(0)]) reject(error);
    }
    this.#isBusy = false;
    this.#writeSoon();
  }

  /**
   * A balance that cannot cover a group's sum may yet cover some of its spends. The smallest goes first, so that an empty
   * balance costs the others one small write, however many calls it refuses.
   */
  async #writeOneByOne(groups: readonly Group[]): Promise<void> {
    const sorted = groups
      .filter(({ length }) => length > 1)
      .map((group) => group.toSorted((a, b) => a.credits - b.credits));
    const refused = new Set((await this.#write(sorted.map((group) => group.slice(0, 1)))).flat());
    const hopeful = sorted.filter(([smallest]) => smallest && !refused.has(smallest));
    await this.#write(hopeful.flatMap((group) => group.slice(1).map((spend) => [spend])));
    // A spend that has been answered stays so.
    for (const { resolve } of groups.flat()) resolve(false);
  }

  /** Answers the groups that their balances cover, and gives the others. */
  async #write(groups: readonly Group[]): Promise<Group[]> {
    if (groups.length === 0) return [];
    const sums = groups.map(sumOf);
    const spent = await this.#store.spendCredits(sums).catch((error: Error) => {
      if (error.cause instanceof AbandonedCall)
        this.#refundIfLate(sums, error.cause.reply as Promise<boolean[]>);
      throw error;
    });
    for (const { resolve } of groups.filter((_, index) => spent[index]).flat()) resolve(true);
    return groups.filter((_, index) => !spent[index]);
  }

  /** The requests get their 503 now. If the write lands later, it is taken back. */
  #refundIfLate(sums: readonly Spend[], reply: Promise<boolean[]>): void {
    reply
      .then((spent) =>
        Promise.allSettled(
          sums
            .filter((_, index) => spent[index])
            .map(({ id, credits, plan }) => this.#store.addCredits(id, credits, plan)),
        ),
      )
      .catch(() => undefined);
  }
}

const spenders = new WeakMap<CreditStore, Spender>();

/** False where the balance is too small. An outage throws. */
export function spendFrom(store: CreditStore, spend: Spend): Promise<boolean> {
  let spender = spenders.get(store);
  if (!spender) spenders.set(store, (spender = new Spender(store)));
  return spender.spend(spend);
}
