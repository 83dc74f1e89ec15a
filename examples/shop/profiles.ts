import type { KeyscopeContext } from 'keyscope';
import { Auth, Owner } from 'keyscope/type-graphql';
import { Arg, Ctx, Field, ID, Mutation, ObjectType, Query, Resolver } from 'type-graphql';
import { badInput, findOrThrow } from './errors.js';

// Rules on a type hold wherever its objects appear: here, and as the customer of an order.
@Auth({ scopes: ['profile:read'] })
@Owner({ field: 'id', unless: ['admin:profiles'] })
@ObjectType({ description: "A customer. Its id is the `ownerId` of that customer's keys." })
export class Profile {
  @Field(() => ID)
  id!: string;

  @Field(() => String)
  name!: string;

  @Field(() => String)
  email!: string;
}

export const profiles: Profile[] = [
  { id: '1', name: 'Harbour Supplies', email: 'orders@harbour.example' },
  { id: '2', name: 'Summit Studios', email: 'office@summit.example' },
  { id: '3', name: 'Meadow Logistics', email: 'purchasing@meadow.example' },
];

@Resolver()
export class ProfileResolver {
  @Query(() => Profile, { nullable: true, description: "The profile of the calling key's owner." })
  @Auth()
  me(@Ctx() { auth }: KeyscopeContext): Profile | undefined {
    return profiles.find((it) => it.id === auth?.ownerId);
  }

  @Owner({ arg: 'id', unless: ['admin:profiles'] })
  @Query(() => Profile, { nullable: true })
  profile(@Arg('id', () => ID) id: string): Profile | undefined {
    return profiles.find((it) => it.id === id);
  }

  @Auth({ scopes: ['profile:write'] })
  @Owner({ arg: 'id', unless: ['admin:profiles'] })
  @Mutation(() => Profile)
  renameProfile(@Arg('id', () => ID) id: string, @Arg('name', () => String) name: string): Profile {
    if (name.trim() === '') throw badInput('name must not be empty.');
    return Object.assign(findOrThrow(profiles, id, 'profile'), { name });
  }
}
