import type { Balance, Swap, Token, Transfer } from "../../api/models.ts";
import { formatDecimal, toText } from "../../money/decimal.ts";
import { balanceOf, balances, histories, valuation } from "../../state/account/account.ts";
import { VALUE_DECIMALS } from "../../state/account/valuation.ts";
import { coinBalance } from "../../state/account/walletBalance.ts";
import { deployment, marketNamed, tokens } from "../../state/exchange.ts";
import { COIN_DECIMALS, coinSymbol } from "../../wallet/client.ts";
import { capitalized, formatPrice, formatRowTime } from "../common/format.ts";
import { Table, type Column } from "../common/Table.tsx";
import { HistoryTable } from "./HistoryTable.tsx";
import { transfer } from "./TransferDialog.tsx";

/** Every transaction leaves dust in the coin's last decimals. */
const COIN_PLACES = 6;

/** A token, or the chain's coin, which is only ever in the wallet. */
type Holding = { id: string; symbol: string } & ({ token: Token } | { token?: never; held: bigint });

function part(name: string, key: Exclude<keyof Balance, "token">): Column<Holding> {
  const cell = (row: Holding) => {
    if (row.token) return exactly(balanceOf(row.token)?.[key] ?? "0");
    return key === "wallet" ? formatDecimal(toText(row.held, COIN_DECIMALS), COIN_PLACES) : "—";
  };
  return { name, isNumber: true, cell };
}

function holdings(): Holding[] {
  const rows = tokens.value.map((token) => ({ id: token.address, symbol: token.symbol, token }));
  if (!deployment.value || !coinBalance.value) return rows;
  return [...rows, { id: "coin", symbol: coinSymbol(deployment.value), held: coinBalance.value.held }];
}

/**
 * Shows an amount with all its decimals. Four amounts of 18 decimals are wider than the panel, so each may
 * break after its sixth.
 */
function exactly(amount: string) {
  const [, start, rest] = /^(.*[.,]\d{6})(\d{3,})$/.exec(formatDecimal(amount)) ?? [];
  if (!rest) return formatDecimal(amount);
  return (
    <span class="long">
      {start}
      <wbr />
      {rest}
    </span>
  );
}

/** Formats a value to the cent, but finer for a small total, whose currency may be an expensive one. */
function shown(value: bigint): string {
  const total = valuation.value?.total ?? 0n;
  const isSmall = total > 0n && total < 100n * 10n ** BigInt(VALUE_DECIMALS);
  return formatDecimal(toText(value, VALUE_DECIMALS), isSmall ? 4 : 2);
}

function valueOf({ token }: Holding) {
  if (!token) return "—";
  const value = valuation.value?.byToken.get(token.symbol);
  return value === undefined ? <span class="muted">No price</span> : shown(value);
}

export function TotalValue() {
  if (!valuation.value) return null;
  const { total, currency, unpriced } = valuation.value;
  return (
    <dl class="worth" title="Available and in orders, at mark prices. The wallet is not counted.">
      <dt>Total value</dt>
      <dd>
        <strong>
          {shown(total)} {currency}
        </strong>
      </dd>
      {unpriced.length > 0 && <dd class="left-out">without {unpriced.join(", ")}: no price</dd>}
    </dl>
  );
}

export function Balances() {
  return (
    <Table
      label="Balances"
      items={balances.value && holdings()}
      empty="This exchange has no tokens yet."
      columns={[
        { name: "Token", cell: ({ symbol }) => <strong>{symbol}</strong> },
        part("Available", "available"),
        part("In orders", "locked"),
        part("Total in vault", "total"),
        { name: `Value in ${valuation.value?.currency ?? ""}`, isNumber: true, cell: valueOf },
        part("In wallet", "wallet"),
        {
          name: "Actions",
          isNumber: true,
          cell: ({ token }) =>
            !token ? (
              <span class="muted">Pays for gas</span>
            ) : (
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

const TRANSFERS: Column<Transfer>[] = [
  { name: "Time (UTC)", cell: formatRowTime },
  { name: "Type", cell: (item) => capitalized(item.type) },
  { name: "Token", cell: (item) => item.token },
  { name: "Amount", isNumber: true, cell: (item) => formatDecimal(item.amount) },
];

export function Transfers() {
  const empty = "You have made no deposit yet.";
  return <HistoryTable label="Transfers" history={histories.transfers} empty={empty} columns={TRANSFERS} />;
}

const SWAPS: Column<Swap>[] = [
  { name: "Time (UTC)", cell: formatRowTime },
  {
    name: "Paid",
    isNumber: true,
    cell: (swap) => (
      <>
        {exactly(swap.amount_in)} {swap.token_in}
      </>
    ),
  },
  {
    name: "Received",
    isNumber: true,
    cell: (swap) => (
      <>
        {exactly(swap.amount_out)} {swap.token_out}
      </>
    ),
  },
  {
    name: "Average",
    isNumber: true,
    cell: (swap) => formatPrice(marketNamed(swap.market), swap.average_price),
  },
  {
    name: "Fee",
    isNumber: true,
    cell: (swap) => (
      <>
        {exactly(swap.fee)} {swap.token_out}
      </>
    ),
  },
];

export function Swaps() {
  return (
    <HistoryTable
      label="Swaps"
      history={histories.swaps}
      empty="You have made no swap yet."
      columns={SWAPS}
    />
  );
}
