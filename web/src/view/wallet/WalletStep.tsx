import { isUnderWay, runTask } from "../../state/activity.ts";
import { deployment } from "../../state/exchange.ts";
import { isSandbox, switchChain, trader } from "../../state/session/session.ts";
import { chainName } from "../../wallet/client.ts";
import { BurnerButton, isWalletDialogOpen } from "./WalletDialog.tsx";

/** Stands in for a form's own button until a wallet is connected, and on the exchange's chain. */
export function WalletStep({ purpose }: { purpose: "trade" | "swap" }) {
  if (trader.value && deployment.value) {
    const label = `Switch to ${chainName(deployment.value)}`;
    return <Step label={label} act={() => isUnderWay(label) || runTask(label, switchChain)} />;
  }
  if (isSandbox.value) return <BurnerButton />;
  return <Step label={`Connect a wallet to ${purpose}`} act={() => (isWalletDialogOpen.value = true)} />;
}

export function Step({ label, act }: { label: string; act: () => unknown }) {
  return (
    <button type="button" class="primary" onClick={act}>
      {label}
    </button>
  );
}
