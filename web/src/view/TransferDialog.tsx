import { signal, useSignal } from "@preact/signals";
import type { Token } from "../api/models.ts";
import { shortOfFunds } from "../chain/refusals.ts";
import { readTyped, show, toText, toUnits } from "../money/decimal.ts";
import { Refusal } from "../money/refusal.ts";
import { balanceOf } from "../state/account.ts";
import { tokens } from "../state/exchange.ts";
import { deposit, withdraw } from "../state/funds.ts";
import { Fact, NumberField, Select } from "./controls.tsx";
import { RequestDialog } from "./RequestDialog.tsx";
import { capitalized } from "./words.ts";

interface Transfer {
  kind: "deposit" | "withdraw";
  token: Token;
}

/** The one that the dialog is open for. */
export const transfer = signal<Transfer>();

const KINDS = {
  deposit: {
    send: deposit,
    source: "wallet",
    sourceName: "In your wallet",
    hint: "Up to two transactions: an approval of just this amount, then the deposit.",
  },
  withdraw: {
    send: withdraw,
    source: "available",
    sourceName: "Available",
    hint: "One transaction, which skips the queue. To withdraw what an order holds, cancel it first.",
  },
} as const;

export function TransferDialog({ kind, token }: Transfer) {
  const amount = useSignal("");
  const { send, source, sourceName, hint } = KINDS[kind];
  const held = balanceOf(token)?.[source];

  function check(): bigint {
    const units = readTyped(amount.value, "amount", token.decimals);
    if (held && units > toUnits(held, token.decimals)) {
      throw new Refusal(shortOfFunds(token, toText(units, token.decimals), held));
    }
    return units;
  }

  return (
    <RequestDialog
      title={`${capitalized(kind)} ${token.symbol}`}
      verb={capitalized(kind)}
      isFilledIn={amount.value !== ""}
      check={check}
      send={(units) => send(token, units)}
      onClose={() => (transfer.value = undefined)}
    >
      <Select
        label="Token"
        value={token.address}
        options={tokens.value.map(({ address, symbol }) => [address, symbol])}
        onChoose={(chosen) => {
          transfer.value = { kind, token: tokens.value.find(({ address }) => address === chosen) ?? token };
        }}
      />
      <NumberField
        label="Amount"
        unit={token.symbol}
        autofocus
        value={amount.value}
        onType={(text) => (amount.value = text)}
      >
        <button type="button" class="text" onClick={() => (amount.value = held ?? "")}>
          Max
        </button>
      </NumberField>
      <dl class="facts">
        <Fact name={sourceName}>{held ? show(held) : "—"}</Fact>
      </dl>
      <p class="hint">{hint}</p>
      {kind === "deposit" && <p class="warning">The contracts have had no independent audit.</p>}
    </RequestDialog>
  );
}
