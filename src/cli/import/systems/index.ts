import { aws } from './aws.js';
import { betterAuth } from './better-auth.js';
import { drf } from './drf.js';
import { kong } from './kong.js';
import { sanctum } from './sanctum.js';
import { unkey } from './unkey.js';

export const systems = { unkey, 'better-auth': betterAuth, kong, aws, sanctum, drf };
