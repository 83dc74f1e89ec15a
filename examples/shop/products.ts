import { Auth, Public } from 'keyscope/type-graphql';
import { Field, ID, Int, ObjectType, Query, Resolver } from 'type-graphql';

@ObjectType()
export class Product {
  @Field(() => ID)
  id!: string;

  @Field(() => String)
  name!: string;

  @Field(() => Int)
  priceCents!: number;

  // Nullable, so that a caller who is refused this field still gets the rest of the product.
  @Auth({ anyScopes: ['analytics:read', 'admin:billing'] })
  @Field(() => Int, { nullable: true, description: 'What the shop pays for one.' })
  costCents!: number;
}

export const products: Product[] = [
  { id: '1', name: 'Desk lamp', priceCents: 4500, costCents: 2100 },
  { id: '2', name: 'Office chair', priceCents: 18900, costCents: 11000 },
  { id: '3', name: 'Notebook', priceCents: 600, costCents: 150 },
];

@Resolver()
export class ProductResolver {
  @Public()
  @Query(() => [Product], { description: 'The catalogue. It needs no key.' })
  products(): Product[] {
    return products;
  }
}
