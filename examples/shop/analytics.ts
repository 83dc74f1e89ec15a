import { Auth, Credits, RateLimit } from 'keyscope/type-graphql';
import { Field, Float, Int, ObjectType, Query, Resolver } from 'type-graphql';
import { type Order, orders, OrderStatus } from './orders.js';
import { Product, products } from './products.js';

@ObjectType()
class Sales {
  @Field(() => Int)
  orderCount!: number;

  @Field(() => Float)
  revenueCents!: number;
}

@ObjectType()
class ProductSales extends Sales {
  @Field(() => Product)
  product!: Product;
}

// A rule on a resolver class holds for each of its fields.
@Auth({ scopes: ['analytics:read'] })
@Resolver()
export class AnalyticsResolver {
  @Query(() => Sales, { nullable: true })
  sales(): Sales {
    return sumUp(orders);
  }

  @RateLimit({ limit: 10, windowSeconds: 60 })
  @Credits({ cost: 5 })
  @Query(() => [ProductSales], {
    nullable: true,
    description: 'Costs 5 credits, and runs 10 times a minute.',
  })
  salesByProduct(): ProductSales[] {
    return products.map((product) => ({
      product,
      ...sumUp(orders.filter((it) => it.productId === product.id)),
    }));
  }
}

function sumUp(all: Order[]): Sales {
  const sold = all.filter((it) => it.status !== OrderStatus.CANCELLED);
  return { orderCount: sold.length, revenueCents: sold.reduce((sum, it) => sum + it.totalCents, 0) };
}
