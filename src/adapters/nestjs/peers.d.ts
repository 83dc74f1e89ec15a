/** What Keyscope uses of Nest, so that it builds without it. This file is not published: users get Nest's own types. */
declare module '@nestjs/common' {
  export type Type<Instance = unknown> = new (...args: never[]) => Instance;
  export interface DynamicModule {
    module: Type;
    global?: boolean;
    imports?: unknown[];
    providers?: unknown[];
    exports?: unknown[];
  }
  export interface FactoryProvider<Value> {
    inject?: unknown[];
    useFactory: (...args: never[]) => Value | Promise<Value>;
  }
  export interface ExecutionContext {
    getType(): string;
    switchToHttp(): { getRequest<Request>(): Request; getResponse<Response>(): Response };
  }
  export interface CanActivate {
    canActivate(context: ExecutionContext): Promise<boolean>;
  }
  export class HttpException extends Error {
    constructor(body: object, status: number);
  }
  export function Inject(token: unknown): (target: object, member: undefined, index: number) => void;
}

declare module '@nestjs/core' {
  interface Provided {
    readonly instance: unknown;
    readonly metatype: unknown;
  }
  export class ModulesContainer extends Map<
    string,
    { readonly providers: Map<unknown, Provided>; readonly controllers: Map<unknown, Provided> }
  > {}
}

declare module '@nestjs/graphql' {
  export class GraphQLModule {
    readonly graphQlAdapter: unknown;
    onModuleInit: (this: GraphQLModule) => Promise<void>;
  }
}
