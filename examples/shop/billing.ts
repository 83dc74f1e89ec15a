import { Auth } from 'keyscope/type-graphql';
import { Arg, Field, ID, Int, Mutation, ObjectType, Query, Resolver } from 'type-graphql';
import { findOrThrow } from './errors.js';

@ObjectType()
class Invoice {
  @Field(() => ID)
  id!: string;

  @Field(() => ID)
  orderId!: string;

  @Field(() => Int)
  amountCents!: number;

  @Field(() => Boolean)
  paid!: boolean;
}

const invoices: Invoice[] = [
  { id: '1', orderId: '1', amountCents: 9000, paid: false },
  { id: '2', orderId: '2', amountCents: 18900, paid: true },
  { id: '3', orderId: '3', amountCents: 6000, paid: false },
];

@Auth({ scopes: ['admin:billing'] })
@Resolver()
export class BillingResolver {
  @Query(() => [Invoice], { nullable: true })
  invoices(): Invoice[] {
    return invoices;
  }

  @Mutation(() => Invoice)
  markInvoicePaid(@Arg('id', () => ID) id: string): Invoice {
    return Object.assign(findOrThrow(invoices, id, 'invoice'), { paid: true });
  }
}
