import { signal, useSignal } from "@preact/signals";
import type { Deployment } from "../../api/models.ts";
import { balances } from "../../state/account/account.ts";
import { getTestFunds, isFunding } from "../../state/account/faucet.ts";
import { deployment } from "../../state/exchange.ts";
import { market } from "../../state/market/market.ts";
import { browserWallets, type BrowserWallet } from "../../state/session/discovery.ts";
import {
  connectBurner,
  connectWallet,
  disconnect,
  isOnOtherChain,
  isSandbox,
  switchChain,
  trader,
  walletName,
} from "../../state/session/session.ts";
import { chainName, coinSymbol } from "../../wallet/client.ts";
import { explain } from "../../wallet/errors.ts";
import { Dialog, Fact, Problem } from "../common/controls.tsx";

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
      {isOnOtherChain.value && deployment.value && <OtherChain deployed={deployment.value} />}
      {isSandbox.value && !isOnOtherChain.value && <TestFundsButton />}
      <button type="button" onClick={leave}>
        Disconnect
      </button>
    </div>
  );
}

function OtherChain({ deployed }: { deployed: Deployment }) {
  const problem = useSignal<string>();
  const fix = () => {
    problem.value = undefined;
    switchChain().then(close, (error: unknown) => (problem.value = explain(error)));
  };
  return (
    <>
      <p class="warning">Your wallet is on another chain. This exchange is on:</p>
      <dl class="facts network">
        {deployed.chain_name && <Fact name="Network">{deployed.chain_name}</Fact>}
        <Fact name="Chain ID">{deployed.chain_id}</Fact>
        <Fact name="Currency">{coinSymbol(deployed)}</Fact>
        {deployed.public_rpc_url && <Fact name="RPC URL">{deployed.public_rpc_url}</Fact>}
        {deployed.explorer_url && <Fact name="Explorer">{deployed.explorer_url}</Fact>}
      </dl>
      <Problem text={problem.value} />
      <button type="button" class="primary" onClick={fix}>
        Switch to {chainName(deployed)}
      </button>
    </>
  );
}

function Choices() {
  const problem = useSignal<string>();
  const asked = useSignal<string>();
  const connect = (found: BrowserWallet) => {
    [problem.value, asked.value] = [undefined, found.info.name];
    connectWallet(found).then(close, (error: unknown) => {
      [problem.value, asked.value] = [explain(error), undefined];
    });
  };
  return (
    <div class="stack">
      {browserWallets.value.map((found) => (
        <button key={found.info.uuid} type="button" onClick={() => connect(found)}>
          {found.info.icon?.startsWith("data:") && (
            <img src={found.info.icon} alt="" width={20} height={20} />
          )}
          {found.info.name}
        </button>
      ))}
      {!browserWallets.value.length && (
        <p class="muted">
          This browser has no wallet extension. On a phone, open this page in your wallet's own browser.
        </p>
      )}
      {asked.value && (
        <p role="status" class="muted">
          Confirm it in {asked.value}.
        </p>
      )}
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
