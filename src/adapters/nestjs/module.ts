import type { DynamicModule, FactoryProvider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { GraphQLModule } from '@nestjs/graphql';
import { createKeyscope, type KeyscopeOptions, type ProtectOptions } from '../../index.js';
import type { Class } from '../type-graphql/metadata.js';
import { type Driver, wire } from './driver.js';
import { Keyscope } from './injectable.js';
import { isResolverClass, loadDecorators } from './metadata.js';
import { assertNoStrayRules } from './mistakes.js';

export interface KeyscopeModuleOptions extends KeyscopeOptions {
  /** For `keyscope.protect`. */
  protect?: ProtectOptions;
}

const optionsToken = Symbol('keyscope.options');

function lifecycle(keyscope: Keyscope, options: KeyscopeModuleOptions, container: ModulesContainer): object {
  const directivePrefix = options.protect?.directivePrefix ?? options.directivePrefix;
  const protect = { ...options.protect, directivePrefix };
  return {
    // Nest initialises global modules first, and so this one before any GraphQLModule builds its schema.
    onModuleInit(): void {
      const modules = [...container.values()];
      const instances = modules.flatMap(({ providers }) => [...providers.values()].map((it) => it.instance));
      const controllers = modules.flatMap((module) =>
        [...module.controllers.values()].map((it) => it.metatype as Class),
      );
      const providers = instances.flatMap((it) => (it as { constructor?: Class } | null)?.constructor ?? []);
      loadDecorators();
      assertNoStrayRules(providers, controllers, directivePrefix);
      const resolvers = [...new Set(providers)].filter(isResolverClass);
      for (const instance of new Set(instances))
        if (instance instanceof GraphQLModule)
          wire(instance.graphQlAdapter as Driver, keyscope, protect, resolvers);
    },
    // The last of Nest's hooks, when no request is left.
    onApplicationShutdown: () => keyscope.close(),
  };
}

/**
 * Guards every `GraphQLModule` of the app, and provides `Keyscope` to all its modules.
 *
 * @example
 * imports: [KeyscopeModule.forRoot({ strict: true }), GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })]
 */
export class KeyscopeModule {
  static forRoot(options: KeyscopeModuleOptions = {}): DynamicModule {
    return KeyscopeModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync({
    imports = [],
    inject = [],
    useFactory,
  }: Pick<DynamicModule, 'imports'> &
    Pick<FactoryProvider<KeyscopeModuleOptions>, 'inject' | 'useFactory'>): DynamicModule {
    return {
      module: KeyscopeModule,
      global: true,
      imports,
      providers: [
        { provide: optionsToken, inject, useFactory },
        {
          provide: Keyscope,
          inject: [optionsToken],
          useFactory: ({ protect, ...options }: KeyscopeModuleOptions) => createKeyscope(options),
        },
        {
          provide: Symbol('keyscope.lifecycle'),
          inject: [Keyscope, optionsToken, ModulesContainer],
          useFactory: lifecycle,
        },
      ],
      exports: [Keyscope],
    };
  }
}
