// Keys that live in this browser: the sandbox's burner, and trading keys, which cannot withdraw.

import { isHash, type LocalAccount } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { recall, remember } from "./storage.ts";

export function storedKey(name: string): LocalAccount | undefined {
  const key = recall(name);
  return key && isHash(key) ? privateKeyToAccount(key) : undefined;
}

export function storedOrNewKey(name: string): LocalAccount {
  const stored = storedKey(name);
  if (stored) return stored;
  const key = generatePrivateKey();
  remember(name, key);
  return privateKeyToAccount(key);
}
