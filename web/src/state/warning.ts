// What the server says that the contracts do not protect. Once dismissed, it returns only if its words change.

import { computed, signal } from "@preact/signals";
import type { Deployment } from "../api/models.ts";
import { deployment } from "./exchange.ts";
import { loadItem, storeItem } from "./storage.ts";

const justDismissed = signal<string | null>(null);

export const contractsWarning = computed(() => {
  const deployed = deployment.value;
  if (!deployed?.warning) return undefined;
  const dismissed = [justDismissed.value, loadItem(storageName(deployed))];
  return dismissed.includes(deployed.warning) ? undefined : deployed.warning;
});

export function dismissWarning(): void {
  const deployed = deployment.value;
  if (!deployed) return;
  storeItem(storageName(deployed), deployed.warning);
  justDismissed.value = deployed.warning;
}

function storageName({ chain_id, contracts }: Deployment): string {
  return `dismissed-warning:${chain_id}:${contracts.Sequencer}`;
}
