import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { AuditPage } from './events/audit-page.js';
import { ExplorerPage } from './explorer/explorer-page.js';
import { KeyPage } from './keys/key-page.js';
import { KeysPage } from './keys/keys-page.js';
import { OverviewPage } from './overview/overview-page.js';
import { OwnerPage } from './owners/owner-page.js';
import { OwnersPage } from './owners/owners-page.js';
import { PauseButton, PausedBanner, usePaused } from './pause.js';
import { AtPlace, newPlace } from './place.js';
import { holds, isUser } from './rights.js';
import { keyLink, useRoute } from './route.js';
import { useSession } from './session.js';
import { settings } from './settings.js';
import { useTheme } from './theme.js';
import { Icon, IconButton } from './ui/icon.js';
import { Empty } from './ui/states.js';

function NoKeysForUser(): JSX.Element {
  return (
    <Empty
      icon="key"
      title="You may not see the keys"
      text="Your account needs the scope keys:read for that."
    />
  );
}

export function Shell(): JSX.Element {
  const { caller, signOut } = useSession();
  const route = useRoute();
  const listsKeys = holds(caller, 'keys:read');
  const section = route.section ?? (listsKeys ? 'overview' : 'keys');
  const { id } = route;
  const [theme, toggleTheme] = useTheme();
  const [isPaused, setPaused] = usePaused();
  const [places] = useState(
    () =>
      new Map([
        ['overview', newPlace()],
        ['keys', newPlace()],
        ['audit', newPlace()],
        ...(caller.key.ownerId === null ? [['owners', newPlace()] as const] : []),
      ]),
  );
  const main = useRef<HTMLElement>(null);
  const wasExplorerOpened = useRef(false);
  wasExplorerOpened.current ||= section === 'explorer';

  useEffect(() => {
    main.current?.focus({ preventScroll: true });
  }, [section, id]);

  const sections = [
    ...(listsKeys ? [{ name: 'overview', label: 'Overview' }] : []),
    { name: 'keys', label: listsKeys || isUser(caller) ? 'Keys' : 'Your key' },
    ...(listsKeys ? [{ name: 'owners', label: caller.key.ownerId === null ? 'Owners' : 'Plan' }] : []),
    ...(holds(caller, 'audit:read') ? [{ name: 'audit', label: 'Audit' }] : []),
    { name: 'explorer', label: 'Explorer' },
  ];
  const current = sections.find(({ name }) => name === section);
  useEffect(() => void (document.title = `${current?.label ?? 'Not found'} · Keyscope`), [current?.label]);

  /** The next key to sign in may not be allowed this page. */
  function leave(): void {
    signOut();
    history.replaceState(null, '', location.pathname);
  }

  function page(): JSX.Element | null {
    if (!current) {
      return (
        <Empty icon="search" title="Nothing is here" text="This page does not exist, or you may not see it.">
          <a class="button" href="#/">
            Go to the start
          </a>
        </Empty>
      );
    }
    if (section === 'explorer') return null;
    if (section === 'overview') return <OverviewPage />;
    if (section === 'audit') return <AuditPage key={id} keyId={id} />;
    if (section === 'owners') {
      const ownerId = caller.key.ownerId ?? id;
      return ownerId === null ? <OwnersPage /> : <OwnerPage key={ownerId} id={ownerId} />;
    }
    if (listsKeys && id === null) return <KeysPage />;
    const keyId = listsKeys && id !== null ? id : caller.key.id;
    return keyId === caller.key.id && isUser(caller) ? <NoKeysForUser /> : <KeyPage key={keyId} id={keyId} />;
  }

  return (
    <div class="shell">
      <button class="button skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <header class="top">
        <a class="brand" href="#/">
          <img src={`${settings.filesPath}/icon.svg`} alt="" width="26" height="26" />
          Keyscope
        </a>
        <nav aria-label="Sections">
          {sections.map(({ name, label }) => (
            <a key={name} href={`#/${name}`} aria-current={name === section ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <div class="account">
          {holds(caller, 'keys:admin') && !isPaused && (
            <PauseButton isPaused={isPaused} onChange={setPaused} />
          )}
          {isUser(caller) ? (
            <span class="button quiet caller" title="You are signed in to the app">
              <Icon name="user" />
              <bdi class="clipped">{caller.key.name}</bdi>
            </span>
          ) : (
            <a class="button quiet caller" href={keyLink(caller.key.id)} title="The key you signed in with">
              <Icon name="key" />
              <bdi class="clipped">{caller.key.name}</bdi>
            </a>
          )}
          <IconButton
            icon={theme === 'dark' ? 'sun' : 'moon'}
            label={`Switch to the ${theme === 'dark' ? 'light' : 'dark'} theme`}
            onClick={toggleTheme}
          />
          {!isUser(caller) && <IconButton icon="leave" label="Sign out" onClick={leave} />}
          {isUser(caller) && settings.appUrl !== null && (
            <a
              class="button quiet square"
              href={settings.appUrl}
              aria-label="Back to the app"
              title="Back to the app"
            >
              <Icon name="leave" />
            </a>
          )}
        </div>
      </header>
      {isPaused && <PausedBanner onChange={setPaused} />}
      <main ref={main} tabIndex={-1} class={section === 'explorer' ? 'full' : 'page'}>
        <AtPlace key={`${section}?${id}`} place={(id === null && places.get(section)) || null}>
          {page()}
        </AtPlace>
        {wasExplorerOpened.current && <ExplorerPage isHidden={section !== 'explorer'} theme={theme} />}
      </main>
    </div>
  );
}
