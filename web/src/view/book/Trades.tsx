import { computed } from "@preact/signals";
import type { Market } from "../../api/models.ts";
import { runningTime } from "../../state/market/clock.ts";
import { trades } from "../../state/market/market.ts";
import { abbreviate, DAY_SECONDS, formatAmount, formatPrice, formatTradeTime } from "../common/format.ts";
import { Table } from "../common/Table.tsx";

const today = computed(() => Math.floor((runningTime.value ?? Date.now() / 1000) / DAY_SECONDS));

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
            name: "UTC",
            isNumber: true,
            cell: (trade) => <span class="muted">{formatTradeTime(trade.time, today.value)}</span>,
          },
        ]}
      />
    </section>
  );
}
