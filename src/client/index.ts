export { createFetch, type CreateFetchOptions } from './fetch.js';
export { signRequest, type SignRequestOptions } from './sign.js';
export { deriveToken, type DeriveTokenOptions } from './token.js';
