import { EventEmitter, on } from 'node:events';
import type { PubSub } from 'type-graphql';

const emitter = new EventEmitter().setMaxListeners(0);

/** Events within this process. A subscriber receives the list of values that were published. */
export const pubSub: PubSub = {
  publish: (topic, ...values) => void emitter.emit(topic, ...values),
  subscribe: (topic) => on(emitter, topic),
};
