// Settings and keys in the browser's storage. If the browser denies it, they last as long as the page.
// The keys are the sandbox's burner, and trading keys, which cannot withdraw.

import { isHash, type LocalAccount } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";

const PREFIX = "fairbook:";
const fallback = new Map<string, string | null>();

export function loadItem(name: string): string | null {
  try {
    return localStorage.getItem(PREFIX + name) ?? fallback.get(name) ?? null;
  } catch {
    return fallback.get(name) ?? null;
  }
}

export function storeItem(name: string, value: string | null): void {
  try {
    if (value === null) localStorage.removeItem(PREFIX + name);
    else localStorage.setItem(PREFIX + name, value);
  } catch {
    fallback.set(name, value);
  }
}

export function storedKey(name: string): LocalAccount | undefined {
  const key = loadItem(name);
  return key && isHash(key) ? privateKeyToAccount(key) : undefined;
}

export function storedOrNewKey(name: string): LocalAccount {
  const stored = storedKey(name);
  if (stored) return stored;
  const key = generatePrivateKey();
  storeItem(name, key);
  return privateKeyToAccount(key);
}
