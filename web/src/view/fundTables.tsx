import type { Balance, Token } from "../api/models.ts";
import { show } from "../money/decimal.ts";
import { balanceOf, balances, transfers } from "../state/account.ts";
import { tokens } from "../state/exchange.ts";
import { Table, type Column } from "./Table.tsx";
import { transfer } from "./TransferDialog.tsx";
import { capitalized, dayAndTime } from "./words.ts";

function part(name: string, key: Exclude<keyof Balance, "token">): Column<Token> {
  return { name, isNumber: true, cell: (token) => show(balanceOf(token)?.[key] ?? "0") };
}

export function Balances() {
  return (
    <Table
      label="Balances"
      items={balances.value && tokens.value.map((token) => ({ ...token, id: token.address }))}
      empty="This exchange has no tokens yet."
      columns={[
        { name: "Token", cell: (token) => <strong>{token.symbol}</strong> },
        part("Available", "available"),
        part("In orders", "locked"),
        part("Total in vault", "total"),
        part("In wallet", "wallet"),
        {
          name: "Actions",
          isNumber: true,
          cell: (token) => (
            <span class="actions">
              {(["deposit", "withdraw"] as const).map((kind) => (
                <button
                  key={kind}
                  type="button"
                  class="text"
                  aria-label={`${capitalized(kind)} ${token.symbol}`}
                  onClick={() => (transfer.value = { kind, token })}
                >
                  {capitalized(kind)}
                </button>
              ))}
            </span>
          ),
        },
      ]}
    />
  );
}

export function Transfers() {
  return (
    <Table
      label="Transfers"
      items={transfers.value}
      empty="You have made no deposit yet."
      columns={[
        { name: "Time", cell: (item) => dayAndTime(item.time) },
        { name: "Type", cell: (item) => capitalized(item.type) },
        { name: "Token", cell: (item) => item.token },
        { name: "Amount", isNumber: true, cell: (item) => show(item.amount) },
      ]}
    />
  );
}
