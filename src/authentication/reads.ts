let turn = 0;

/** Orders arrivals and reads: a read with a later turn than a request began after that request arrived. */
export function takeTurn(): number {
  return ++turn;
}

/** The reads of the store that are under way, so that parallel requests share them. */
export class SharedReads<Result> {
  readonly #running = new Map<string, { readonly turn: number; readonly result: Promise<Result> }>();

  /** Starts a read, or joins one whose turn is later than `afterTurn`. */
  join(name: string, afterTurn: number, read: (turn: number) => Promise<Result>): Promise<Result> {
    const running = this.#running.get(name);
    if (running && running.turn > afterTurn) return running.result;
    const turn = takeTurn();
    const result = read(turn).finally(() => {
      if (this.#running.get(name)?.turn === turn) this.#running.delete(name);
    });
    this.#running.set(name, { turn, result });
    return result;
  }
}
