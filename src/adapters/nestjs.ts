export { Auth, Cost, Credits, ListSize, Owner, Public, RateLimit, Resource } from './nestjs/decorators.js';
export { requireApiKey } from './nestjs/guard.js';
export { Keyscope } from './nestjs/injectable.js';
export { KeyscopeModule, type KeyscopeModuleOptions } from './nestjs/module.js';
export { getAuth } from './route-guard.js';
