// A round as it would clear now. The server works that out, by the rule that the engine clears by.

import { useMemo } from "preact/hooks";
import { get } from "../../api/http.ts";
import type { Market, Order, Round, RoundPreview } from "../../api/models.ts";
import { formatDecimal, toText, toUnits } from "../../money/decimal.ts";
import { expectedFillOf } from "../../orders/auction.ts";
import type { OrderContext, OrderParams } from "../../orders/context.ts";
import { openOrders } from "../../state/account/account.ts";
import { runningTime } from "../../state/market/clock.ts";
import { book } from "../../state/market/market.ts";
import { trader } from "../../state/session/session.ts";
import { Fact } from "../common/controls.tsx";
import { capitalized, formatPrice } from "../common/format.ts";
import { endOf } from "../common/labels.ts";
import { usePolled } from "../common/usePolled.ts";

export function RoundSummary({ market, round }: { market: Market; round: Round }) {
  const account = trader.value;
  const orders = (openOrders.value ?? []).filter((order) => order.market === market.symbol && !order.void);
  const orderStates = orders.map(({ id, status, price, remaining }) => [id, status, price, remaining]);
  const preview = usePolled(
    account && orders.length ? JSON.stringify([account, round.end_time, orderStates]) : undefined,
    () => get<RoundPreview>("round/preview", { market: market.symbol, account: account ?? "" }),
    useMemo(() => ({}), [book.value, round]),
  );
  return (
    <section class="round" aria-label="This round">
      <dl class="facts">
        <Countdown round={round} />
        <Fact name="Would clear">
          {round.price
            ? `${formatDecimal(round.amount)} ${market.base_unit} at ${formatPrice(market, round.price)}`
            : "Nothing crosses"}
        </Fact>
      </dl>
      {orders.length > 0 && (
        <div class="scroll" role="group" aria-label="Your orders in this round" tabIndex={0}>
          <dl class="facts">
            {orders.map((order) => (
              <Fact
                key={order.id}
                name={`#${order.id} ${capitalized(order.side)} at ${formatPrice(market, order.price)}`}
              >
                <ExpectedFill order={order} round={round} preview={preview} />
              </Fact>
            ))}
          </dl>
        </div>
      )}
    </section>
  );
}

/** The time to the round's end. It is a component of its own, so that nothing else is drawn each second. */
function Countdown({ round }: { round: Round }) {
  return (
    <Fact name={round.status === "open" ? "Round ends" : "Round ended"}>
      <span role="timer">{endOf(round)}</span>
    </Fact>
  );
}

function ExpectedFill(props: { order: Order; round: Round; preview: RoundPreview | undefined }) {
  const { text, tone } = expectedFillOf(props.order, props.round, props.preview);
  return <span class={tone}>{text}</span>;
}

/** How the round would clear with a new order in it, once that is known. */
export function useRoundPreview(
  params: OrderParams | undefined,
  { market, round, book }: OrderContext,
): RoundPreview | undefined {
  const query = params &&
    round?.status === "open" && {
      market: market.symbol,
      side: params.side,
      price: toText(params.price),
      amount: toText(params.amount),
    };
  return usePolled(
    query ? JSON.stringify([query, round.end_time]) : undefined,
    () => get<RoundPreview>("round/preview", query || {}),
    book,
  );
}

/** What would keep a new order from filling whole. `lifetime` is its seconds to expiry, or zero. */
export function roundWarning(
  params: OrderParams,
  round: Round,
  roundPreview: RoundPreview | undefined,
  lifetime: number,
): string | undefined {
  if (round.open_until === null)
    return "The opening has ended. This would trade on the book that its clearing leaves.";
  if (lifetime && (runningTime.value ?? 0) + lifetime <= round.open_until) {
    return "It would expire before its round ends, and take no part.";
  }
  if (round.status !== "open") return "This round has ended. The order would join the next.";
  if (!roundPreview?.filled || toUnits(roundPreview.filled) === params.amount) return undefined;
  const fate = params.type === "ioc" ? "be cancelled" : "stay in the book";
  return toUnits(roundPreview.filled)
    ? `As the round stands, only ${formatDecimal(roundPreview.filled)} would fill, and the rest would ${fate}.`
    : `As the round stands, none of this would fill, and it would ${fate}.`;
}
