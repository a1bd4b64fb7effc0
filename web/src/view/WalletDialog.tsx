import { signal, useSignal } from "@preact/signals";
import { explain } from "../chain/errors.ts";
import { balances } from "../state/account.ts";
import { getTestFunds, isFunding } from "../state/faucet.ts";
import { market } from "../state/market.ts";
import {
  browserWallets,
  connectBurner,
  connectWallet,
  disconnect,
  isSandbox,
  trader,
  walletName,
} from "../state/session.ts";
import { Dialog, Problem } from "./controls.tsx";

export const isWalletDialogOpen = signal(false);

function close(): void {
  isWalletDialogOpen.value = false;
}

function fund(): void {
  if (market.value) void getTestFunds(market.value);
  close();
}

export function BurnerButton() {
  const start = () => {
    connectBurner();
    fund();
  };
  return (
    <button type="button" class="primary" onClick={start}>
      Start with a funded burner wallet
    </button>
  );
}

export function TestFundsButton({ look }: { look?: string }) {
  return (
    <button type="button" class={look} disabled={isFunding.value || !balances.value} onClick={fund}>
      Get test funds
    </button>
  );
}

export function WalletDialog() {
  return (
    <Dialog title={trader.value ? (walletName.value ?? "") : "Connect a wallet"} onClose={close}>
      {trader.value ? <Connected /> : <Choices />}
    </Dialog>
  );
}

function Connected() {
  const leave = () => {
    disconnect();
    close();
  };
  return (
    <div class="stack">
      <p class="address">{trader.value}</p>
      {isSandbox.value && <TestFundsButton />}
      <button type="button" onClick={leave}>
        Disconnect
      </button>
    </div>
  );
}

function Choices() {
  const problem = useSignal<string>();
  const fail = (error: unknown) => (problem.value = explain(error, []));
  return (
    <div class="stack">
      {browserWallets.value.map((found) => (
        <button
          key={found.info.uuid}
          type="button"
          onClick={() => void connectWallet(found).then(close, fail)}
        >
          <img src={found.info.icon} alt="" width={20} height={20} />
          {found.info.name}
        </button>
      ))}
      {!browserWallets.value.length && <p class="muted">This browser has no wallet extension.</p>}
      <Problem text={problem.value} />
      {isSandbox.value && (
        <>
          <BurnerButton />
          <p class="hint">A throwaway key in this browser, with test tokens. It is for the sandbox only.</p>
        </>
      )}
    </div>
  );
}
