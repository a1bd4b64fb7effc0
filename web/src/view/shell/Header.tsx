import { useSignalEffect } from "@preact/signals";
import { deployment } from "../../state/exchange.ts";
import { isOnOtherChain, isSandbox, trader, walletName } from "../../state/session/session.ts";
import { chainName } from "../../wallet/client.ts";
import { capitalized, shortAddress } from "../common/format.ts";
import { isWalletDialogOpen, WalletDialog } from "../wallet/WalletDialog.tsx";
import logo from "../../logo.svg";

export function Header() {
  const open = () => (isWalletDialogOpen.value = true);
  // A dialog that was opened for one account must not act for the next.
  useSignalEffect(() => {
    if (trader.value) return () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
  });
  return (
    <header>
      <h1>
        <img src={logo} alt="" width={22} height={22} />
        Fairbook
      </h1>
      {deployment.value && (
        <span class="chip">{isSandbox.value ? "Sandbox" : capitalized(chainName(deployment.value))}</span>
      )}
      <span class="motto">One public queue. Strict price-time priority.</span>
      <button type="button" class={trader.value ? "wallet" : "wallet primary"} onClick={open}>
        {trader.value ? (
          <>
            {isOnOtherChain.value ? (
              <span class="astray">Wrong chain</span>
            ) : (
              <span class="muted">{walletName.value}</span>
            )}{" "}
            {shortAddress(trader.value)}
          </>
        ) : (
          "Connect wallet"
        )}
      </button>
      {isWalletDialogOpen.value && <WalletDialog />}
    </header>
  );
}
