import type { JSX } from 'preact';
import type { Child } from '../api/types.js';
import { keyLink } from '../route.js';
import { useSession } from '../session.js';
import { Paged } from '../ui/states.js';
import { usePages } from '../ui/use-load.js';
import { dayMs, formatCount } from '../wording.js';
import { Marks } from './marks.js';

const days = 30;

const total = ({ usage }: Child, name: 'allowed' | 'creditsSpent'): string =>
  formatCount(usage.reduce((sum, day) => sum + day[name], 0));

/** The keys that one key has made, and what each has taken of its budget. Nothing where it has made none. */
export function ChildrenCard({ parentId }: { parentId: string }): JSX.Element | null {
  const { api } = useSession();
  const pages = usePages(
    (after) => api.children(parentId, new Date(Date.now() - days * dayMs), after),
    [parentId],
  );
  if (!pages.problem && !pages.data?.length) return null;
  return (
    <section class="card" aria-label="Children">
      <header>
        <h2>Children</h2>
        <span class="muted">Last {days} days</span>
      </header>
      <Paged what="the children" pages={pages} empty={<></>}>
        {(children) => (
          <table class="keys">
            <thead>
              <tr>
                <th>Key</th>
                <th>Requests</th>
                <th>Credits spent</th>
                <th>Status</th>
              </tr>
            </thead>
            <tbody>
              {children.map((child) => (
                <tr key={child.id}>
                  <td class="name">
                    <div>
                      <a class="clipped" href={keyLink(child.id)}>
                        <bdi>{child.name}</bdi>
                      </a>
                    </div>
                  </td>
                  <td data-label="Requests">{total(child, 'allowed')}</td>
                  <td data-label="Credits spent">{total(child, 'creditsSpent')}</td>
                  <td class="marks">
                    <Marks apiKey={child} />
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </Paged>
    </section>
  );
}
