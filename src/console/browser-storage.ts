type Area = 'localStorage' | 'sessionStorage';

// A browser may forbid storage. The console then works as before, and remembers nothing.

export function readStored(area: Area, name: string): string | null {
  try {
    return window[area].getItem(`keyscope.${name}`);
  } catch {
    return null;
  }
}

export function writeStored(area: Area, name: string, value: string | null): void {
  try {
    if (value === null) window[area].removeItem(`keyscope.${name}`);
    else window[area].setItem(`keyscope.${name}`, value);
  } catch {
    return;
  }
}
