import { useEffect, useState } from 'preact/hooks';
import { readStored, writeStored } from './browser-storage.js';

export type Theme = 'light' | 'dark';

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const { dataset } = document.documentElement;
const systemTheme = (): Theme => (prefersDark.matches ? 'dark' : 'light');
const currentTheme = (): Theme =>
  dataset.theme === 'dark' || dataset.theme === 'light' ? dataset.theme : systemTheme();

export function restoreTheme(): void {
  dataset.theme = readStored('localStorage', 'theme') ?? 'system';
}

/** Switching back to the system's theme forgets the choice, so the console follows the system again. */
export function useTheme(): [Theme, () => void] {
  const [theme, setTheme] = useState(currentTheme);
  useEffect(() => {
    const follow = (): void => setTheme(currentTheme());
    prefersDark.addEventListener('change', follow);
    return () => prefersDark.removeEventListener('change', follow);
  }, []);
  const toggle = (): void => {
    const next = theme === 'dark' ? 'light' : 'dark';
    const choice = next === systemTheme() ? null : next;
    writeStored('localStorage', 'theme', choice);
    dataset.theme = choice ?? 'system';
    setTheme(next);
  };
  return [theme, toggle];
}
