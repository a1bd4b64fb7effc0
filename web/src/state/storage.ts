// A browser may deny storage. What is remembered then lasts as long as the page.

const PREFIX = "fairbook:";
const fallback = new Map<string, string | null>();

export function recall(name: string): string | null {
  try {
    return localStorage.getItem(PREFIX + name) ?? fallback.get(name) ?? null;
  } catch {
    return fallback.get(name) ?? null;
  }
}

export function remember(name: string, value: string | null): void {
  try {
    if (value === null) localStorage.removeItem(PREFIX + name);
    else localStorage.setItem(PREFIX + name, value);
  } catch {
    fallback.set(name, value);
  }
}
