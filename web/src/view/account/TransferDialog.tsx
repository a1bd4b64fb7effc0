import { signal, useSignal } from "@preact/signals";
import type { Token } from "../../api/models.ts";
import { readTyped, toText, toTyped, toUnits } from "../../money/decimal.ts";
import { Refusal } from "../../money/refusal.ts";
import { formatTokenAmount, shortOfFunds } from "../../orders/refusals.ts";
import type { Asset } from "../../orders/swapReview.ts";
import { balanceOf } from "../../state/account/account.ts";
import { deposit, withdraw } from "../../state/account/funds.ts";
import { checkWalletPays, coinFor, inWallet } from "../../state/account/walletBalance.ts";
import { tokens } from "../../state/exchange.ts";
import { Fact, NumberField, Select } from "../common/controls.tsx";
import { capitalized } from "../common/format.ts";
import { RequestDialog } from "../common/RequestDialog.tsx";

interface Transfer {
  kind: "deposit" | "withdraw";
  token: Token;
}

/** The deposit or withdrawal that the dialog is open for. */
export const transfer = signal<Transfer>();

export function TransferDialog({ kind, token }: Transfer) {
  const isDeposit = kind === "deposit";
  const amount = useSignal("");
  // Most wallets hold the coin, and none of the token that wraps it.
  const wantsCoin = useSignal(isDeposit && inWallet(token)?.held === 0n);
  const coin = coinFor(token);
  const asset: Asset = wantsCoin.value && coin ? coin : token;
  const assets = tokens.value.flatMap<Asset>((listed) => [coinFor(listed) ?? [], listed].flat());
  const [wallet, inVault] = [inWallet(asset), balanceOf(token)?.available];
  const available = inVault === undefined ? inVault : toUnits(inVault, token.decimals);
  const upperBound = isDeposit ? wallet?.spendable : available;

  function check(): bigint {
    const units = readTyped(amount.value, "amount", token.decimals);
    if (isDeposit) checkWalletPays(asset, units);
    else if (available !== undefined && units > available) {
      throw new Refusal(
        shortOfFunds(token, toText(units, token.decimals), toText(available, token.decimals)),
      );
    }
    return units;
  }

  function choose(key: string): void {
    const chosen = assets.find((option) => keyOf(option) === key) ?? asset;
    wantsCoin.value = Boolean(chosen.isCoin);
    transfer.value = { kind, token: tokens.value.find(({ address }) => address === chosen.address) ?? token };
  }

  return (
    <RequestDialog
      title={`${capitalized(kind)} ${asset.symbol}`}
      verb={capitalized(kind)}
      isFilledIn={amount.value !== ""}
      check={check}
      send={(units) => (isDeposit ? deposit : withdraw)(asset, units)}
      onClose={() => (transfer.value = undefined)}
    >
      <Select
        label="Token"
        value={keyOf(asset)}
        options={assets.map((option) => [keyOf(option), option.symbol])}
        onChoose={choose}
      />
      <NumberField
        label="Amount"
        unit={asset.symbol}
        autofocus
        value={amount.value}
        onType={(text) => (amount.value = text)}
      >
        <button
          type="button"
          class="text"
          disabled={!upperBound}
          onClick={() => (amount.value = toTyped(upperBound ?? 0n, token.decimals))}
        >
          Max
        </button>
      </NumberField>
      <dl class="facts">
        {!isDeposit && (
          <Fact name="Available">{available === undefined ? "—" : formatTokenAmount(token, available)}</Fact>
        )}
        <Fact name="In your wallet">{wallet ? formatTokenAmount(asset, wallet.held) : "—"}</Fact>
      </dl>
      <p class="hint">{hintFor(isDeposit, asset, token)}</p>
      {coin && !asset.isCoin && (
        <p class="hint">
          To {kind} {coin.symbol} itself, choose it as the token.
        </p>
      )}
      {isDeposit && <p class="warning">The contracts have had no independent audit.</p>}
    </RequestDialog>
  );
}

function keyOf(asset: Asset): string {
  return asset.isCoin ? "coin" : asset.address;
}

function hintFor(isDeposit: boolean, asset: Asset, token: Token): string {
  if (!isDeposit) {
    const unwraps = asset.isCoin ? ` and unwraps your ${token.symbol}` : "";
    return `One transaction, which skips the queue${unwraps}. To withdraw what an order holds, cancel it first.`;
  }
  return asset.isCoin
    ? `One transaction. It arrives as ${token.symbol}, one for one. Max keeps some ${asset.symbol} for gas.`
    : "Up to two transactions: an approval of just this amount, then the deposit.";
}
