import type { Market } from "../../api/models.ts";
import { trades } from "../../state/market/market.ts";
import { abbreviate, clockTime, formatAmount, formatPrice } from "../common/format.ts";
import { Table } from "../common/Table.tsx";

export function Trades({ market }: { market: Market }) {
  return (
    <section class="panel trades" aria-label="Trades">
      <div class="heading">
        <h2>Trades</h2>
      </div>
      <Table
        label="Recent trades"
        items={trades.value}
        empty="Nothing has traded yet."
        columns={[
          {
            name: "Price",
            cell: ({ side, price }) => (
              <span class={side}>
                <span class="unseen">{side} at </span>
                {formatPrice(market, price)}
              </span>
            ),
          },
          { name: "Size", isNumber: true, cell: (trade) => abbreviate(formatAmount(market, trade.amount)) },
          {
            name: "Time",
            isNumber: true,
            cell: (trade) => <span class="muted">{clockTime(trade.time)}</span>,
          },
        ]}
      />
    </section>
  );
}
