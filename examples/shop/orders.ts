import { Auth, Resource } from 'keyscope/type-graphql';
import {
  Arg,
  Field,
  FieldResolver,
  ID,
  InputType,
  Int,
  Mutation,
  ObjectType,
  Query,
  registerEnumType,
  Resolver,
  Root,
  Subscription,
} from 'type-graphql';
import { badInput, findOrThrow } from './errors.js';
import { pubSub } from './events.js';
import { Product, products } from './products.js';
import { Profile, profiles } from './profiles.js';

export enum OrderStatus {
  PLACED = 'PLACED',
  SHIPPED = 'SHIPPED',
  CANCELLED = 'CANCELLED',
}
registerEnumType(OrderStatus, { name: 'OrderStatus' });

// A key that is limited to some orders, or to some customers, finds only theirs in any list of orders.
@Resource({ type: 'order', field: 'id' })
@Resource({ type: 'customer', field: 'customer.id' })
@ObjectType()
export class Order {
  @Field(() => ID)
  id!: string;

  @Field(() => OrderStatus)
  status!: OrderStatus;

  @Field(() => Int)
  quantity!: number;

  @Field(() => Int)
  totalCents!: number;

  customerId!: string;
  productId!: string;
}

@InputType()
class CreateOrderInput {
  @Field(() => ID)
  customerId!: string;

  @Field(() => ID)
  productId!: string;

  @Field(() => Int, { defaultValue: 1 })
  quantity!: number;

  // Anyone who may order can leave this out. Giving it takes a further scope.
  @Auth({ scopes: ['admin:billing'] })
  @Field(() => Int, { defaultValue: 0 })
  discountPercent!: number;
}

export const orders: Order[] = [
  { id: '1', customerId: '1', productId: '1', quantity: 2, totalCents: 9000, status: OrderStatus.PLACED },
  { id: '2', customerId: '2', productId: '2', quantity: 1, totalCents: 18900, status: OrderStatus.SHIPPED },
  { id: '3', customerId: '1', productId: '3', quantity: 10, totalCents: 6000, status: OrderStatus.PLACED },
];

@Resolver(() => Order)
export class OrderResolver {
  @Auth({ scopes: ['orders:read'] })
  @Resource({ type: 'order', arg: 'id' })
  @Query(() => Order, { nullable: true })
  order(@Arg('id', () => ID) id: string): Order | undefined {
    return orders.find((it) => it.id === id);
  }

  @Auth({ scopes: ['orders:read'] })
  @Query(() => [Order], { nullable: true })
  orders(): Order[] {
    return orders;
  }

  @FieldResolver(() => Product)
  product(@Root() order: Order): Product {
    return findOrThrow(products, order.productId, 'product');
  }

  @FieldResolver(() => Profile, { nullable: true })
  customer(@Root() order: Order): Profile {
    return findOrThrow(profiles, order.customerId, 'profile');
  }

  @Auth({ scopes: ['orders:write'] })
  @Resource({ type: 'customer', arg: 'input.customerId' })
  @Mutation(() => Order)
  createOrder(@Arg('input', () => CreateOrderInput) input: CreateOrderInput): Order {
    const { customerId, productId, quantity, discountPercent } = input;
    if (quantity < 1 || quantity > 100) throw badInput('quantity must be from 1 to 100.');
    if (discountPercent < 0 || discountPercent > 100)
      throw badInput('discountPercent must be from 0 to 100.');
    findOrThrow(profiles, customerId, 'profile');
    const { priceCents } = findOrThrow(products, productId, 'product');
    const totalCents = Math.round((priceCents * quantity * (100 - discountPercent)) / 100);
    const id = String(orders.length + 1);
    const order = { id, customerId, productId, quantity, totalCents, status: OrderStatus.PLACED };
    orders.push(order);
    return order;
  }

  @Auth({ scopes: ['orders:write'] })
  @Resource({ type: 'order', arg: 'id' })
  // The id does not say whose order it is, so `order` loads it first.
  @Resource({ type: 'customer', arg: 'id', via: 'order', field: 'customer.id' })
  @Mutation(() => Order)
  shipOrder(@Arg('id', () => ID) id: string): Order {
    return closeOrder(id, OrderStatus.SHIPPED);
  }

  @Auth({ scopes: ['orders:write'] })
  @Resource({ type: 'order', arg: 'id' })
  @Resource({ type: 'customer', arg: 'id', via: 'order', field: 'customer.id' })
  @Mutation(() => Order)
  cancelOrder(@Arg('id', () => ID) id: string): Order {
    return closeOrder(id, OrderStatus.CANCELLED);
  }

  @Auth({ scopes: ['orders:read'] })
  @Resource({ type: 'order', arg: 'id' })
  @Subscription(() => Order, { topics: ({ args }) => `order:${args.id}` })
  orderUpdated(@Arg('id', () => ID) _id: string, @Root() [order]: [Order]): Order {
    return order;
  }
}

function closeOrder(id: string, status: OrderStatus): Order {
  const order = findOrThrow(orders, id, 'order');
  if (order.status === status) return order;
  if (order.status !== OrderStatus.PLACED)
    throw badInput(`This order is already ${order.status.toLowerCase()}.`);
  order.status = status;
  pubSub.publish(`order:${id}`, order);
  return order;
}
