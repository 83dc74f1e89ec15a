import 'reflect-metadata';
import { buildSchemaSync } from 'type-graphql';
import { AnalyticsResolver } from './analytics.js';
import { BillingResolver } from './billing.js';
import { pubSub } from './events.js';
import { OrderResolver } from './orders.js';
import { ProductResolver } from './products.js';
import { ProfileResolver } from './profiles.js';

/** A small shop whose data lives in memory. Serve it with `keyscope serve --config examples/shop/keyscope.config.json`. */
export const schema = buildSchemaSync({
  resolvers: [ProductResolver, ProfileResolver, OrderResolver, AnalyticsResolver, BillingResolver],
  pubSub,
});
