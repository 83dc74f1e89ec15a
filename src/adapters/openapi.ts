import type { Keyscope } from '../index.js';

type SecurityScheme =
  { type: 'apiKey'; in: 'header' | 'query' | 'cookie'; name: string } | { type: 'http'; scheme: string };

/**
 * OpenAPI 3's `components.securitySchemes` for the places where this Keyscope looks for keys.
 * Each is named after its header, scheme, parameter or cookie.
 */
export function securitySchemes({ sources }: Pick<Keyscope, 'sources'>): Record<string, SecurityScheme> {
  const schemes: Record<string, SecurityScheme> = {};
  for (const source of sources) {
    // An extractor has no entries, and OpenAPI no way to describe one.
    for (const [place, name] of typeof source === 'function' ? [] : Object.entries(source)) {
      const label = name.replace(/[^\w.-]/g, '_');
      schemes[Object.hasOwn(schemes, label) ? `${label}_${place}` : label] =
        place === 'scheme'
          ? { type: 'http', scheme: name.toLowerCase() }
          : { type: 'apiKey', in: place as 'header', name };
    }
  }
  return schemes;
}
