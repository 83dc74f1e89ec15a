export interface Health {
  /**
   * `degraded`: Redis is down and this node limits on its own, or the store takes no writes.
   * `unavailable`: it is answering 503, or soon will.
   */
  readonly status: 'ok' | 'degraded' | 'unavailable';
  readonly store: 'up' | 'down';
  readonly redis: 'up' | 'down' | 'none';
  /** Present while the store answers reads and takes no writes: changes, and calls that spend credits, get 503. */
  readonly writes?: 'down';
}
