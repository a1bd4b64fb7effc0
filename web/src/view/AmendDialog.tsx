import { useSignal } from "@preact/signals";
import type { Market, Order } from "../api/models.ts";
import { reviewMove, reviewReduce } from "../chain/draft.ts";
import { show, toText } from "../money/decimal.ts";
import { book, round, symbol } from "../state/market.ts";
import { submit } from "../state/trading.ts";
import { NumberField } from "./controls.tsx";
import { RequestDialog } from "./RequestDialog.tsx";

interface AmendProps {
  order: Order;
  market: Market;
  onClose: () => void;
}

export function MoveDialog({ order, market, onClose }: AmendProps) {
  const price = useSignal("");
  const postOnly = useSignal(order.type === "post_only");
  const isShown = symbol.value === market.symbol;
  // In an auction a post-only move acts as any other.
  const inAuction = isShown
    ? Boolean(round.value)
    : Boolean(market.auction_seconds) || Date.now() / 1000 < (market.opens_at ?? 0);
  return (
    <RequestDialog
      title={`Move order #${order.id}`}
      verb="Move"
      isFilledIn={price.value !== ""}
      check={() =>
        reviewMove(order, price.value, postOnly.value && !inAuction, market, isShown ? book.value : undefined)
      }
      send={(move) => submit(`Move #${order.id} to ${show(toText(move.price ?? 0n))}`, [move])}
      onClose={onClose}
    >
      <p class="hint">
        It is at {show(order.price ?? "0")}. A move keeps its id, puts it last at the new price, and may
        trade.
      </p>
      <NumberField
        label="New price"
        unit={market.quote.symbol}
        value={price.value}
        onType={(text) => (price.value = text)}
      />
      {!inAuction && (
        <label class="check">
          <input
            type="checkbox"
            checked={postOnly.value}
            onChange={() => (postOnly.value = !postOnly.value)}
          />
          Post only: leave it as it is if it would trade
        </label>
      )}
    </RequestDialog>
  );
}

export function ReduceDialog({ order, market, onClose }: AmendProps) {
  const amount = useSignal("");
  return (
    <RequestDialog
      title={`Reduce order #${order.id}`}
      verb="Reduce"
      isFilledIn={amount.value !== ""}
      check={() => reviewReduce(order, amount.value, market)}
      send={(reduce) => submit(`Reduce #${order.id} by ${show(toText(reduce.amount ?? 0n))}`, [reduce])}
      onClose={onClose}
    >
      <p class="hint">It has {show(order.remaining)} left, and keeps its place. Taking off all removes it.</p>
      <NumberField
        label="Take off"
        unit={market.base_unit}
        value={amount.value}
        onType={(text) => (amount.value = text)}
      />
    </RequestDialog>
  );
}
