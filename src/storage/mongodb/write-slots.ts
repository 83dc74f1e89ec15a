/** A write keeps its connection until a majority has it. So only some run at once, and reads always find a connection. */
export class WriteSlots {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(count: number) {
    this.#free = count;
  }

  /** A write that has to wait is handed a function that withdraws it. Once withdrawn, it is never sent. */
  async run<T>(write: () => Promise<T>, onWait: (withdraw: () => void) => void): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await this.#turn(onWait);
    try {
      return await write();
    } finally {
      this.#passOn();
    }
  }

  #turn(onWait: (withdraw: () => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve);
      onWait(() => {
        if (this.#waiting.delete(resolve)) reject(new Error('The write was not sent'));
      });
    });
  }

  #passOn(): void {
    const [next] = this.#waiting;
    if (next) {
      this.#waiting.delete(next);
      next();
    } else {
      this.#free++;
    }
  }
}
