import 'reflect-metadata';
import type { KeyscopeContext } from 'keyscope';
import { Auth, Owner } from 'keyscope/type-graphql';
import { Arg, buildSchemaSync, Ctx, Field, ID, Mutation, ObjectType, Query, Resolver } from 'type-graphql';

/** The application's own context, beside Keyscope's. */
export type Context = KeyscopeContext & { tickets: Ticket[] };

@Owner({ field: 'ownerId' })
@ObjectType()
export class Ticket {
  @Field(() => ID)
  id!: string;

  @Field(() => ID)
  ownerId!: string;

  @Field(() => String)
  subject!: string;
}

@Resolver()
class TicketResolver {
  @Auth({ scopes: ['tickets:read'] })
  @Query(() => [Ticket], { nullable: true, description: "The tickets of the calling key's owner." })
  tickets(@Ctx() { tickets }: Context): Ticket[] {
    return tickets;
  }

  @Auth({ scopes: ['tickets:write'] })
  @Owner({ arg: 'ownerId' })
  @Mutation(() => Ticket)
  openTicket(
    @Arg('ownerId', () => ID) ownerId: string,
    @Arg('subject', () => String) subject: string,
    @Ctx() { tickets }: Context,
  ): Ticket {
    const ticket = { id: String(tickets.length + 1), ownerId, subject };
    tickets.push(ticket);
    return ticket;
  }
}

export const schema = buildSchemaSync({ resolvers: [TicketResolver] });
