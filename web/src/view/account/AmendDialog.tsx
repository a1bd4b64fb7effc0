import { useSignal } from "@preact/signals";
import { bookAfter, loadDepth } from "../../api/depth.ts";
import { get } from "../../api/http.ts";
import type { Market, Order, Round } from "../../api/models.ts";
import { link } from "../../api/stream.ts";
import { show, toText } from "../../money/decimal.ts";
import { attempt, Refusal } from "../../money/refusal.ts";
import type { Setting } from "../../orders/context.ts";
import { reviewMove, reviewReduce, type Review } from "../../orders/review.ts";
import { openOrders } from "../../state/account/account.ts";
import { noteFairPrice } from "../../state/activity.ts";
import { book, isLoaded, round, symbol } from "../../state/market/market.ts";
import { settingOf } from "../../state/trading/orderContext.ts";
import { submit } from "../../state/trading/submit.ts";
import { NumberField } from "../common/controls.tsx";
import { RequestDialog } from "../common/RequestDialog.tsx";
import { usePolled } from "../common/usePolled.ts";
import { ConfirmDialog, type Question } from "../ticket/ConfirmDialog.tsx";
import { Estimate, Warnings } from "../ticket/Estimate.tsx";

interface AmendProps {
  order: Order;
  market: Market;
  onClose: () => void;
}

export function MoveDialog({ order, market, onClose }: AmendProps) {
  const price = useSignal("");
  const postOnly = useSignal(order.type === "post_only");
  const asked = useSignal<Question>();
  const setting = useSetting(market);
  const review = attempt(() => {
    if (!setting) throw new Refusal("Moves wait until the book is up to date.");
    const present = openOrders.value?.find(({ id }) => id === order.id);
    if (!present) throw new Refusal("This order is no longer open.");
    return reviewMove(present, price.value, postOnly.value, setting);
  });

  function check() {
    if (review instanceof Refusal) throw review;
    return review;
  }

  function move(accepted: Review): void {
    const title = `Move #${order.id} to ${show(toText(accepted.terms.price))}`;
    const send = () => {
      void submit(title, [accepted.instruction]);
      noteFairPrice(accepted.fairPrice);
      onClose();
    };
    if (!setting || !accepted.concerns.length) send();
    else asked.value = { title, setting, type: "limit", review: accepted, send };
  }

  return (
    <>
      <RequestDialog
        title={`Move order #${order.id}`}
        verb="Move"
        isFilledIn={price.value !== ""}
        check={check}
        send={move}
        // It stays beneath the question, for the trader to go back to.
        onClose={() => (asked.value ? undefined : onClose())}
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
        {!setting?.round && (
          <label class="check">
            <input
              type="checkbox"
              checked={postOnly.value}
              onChange={() => (postOnly.value = !postOnly.value)}
            />
            Post only: leave it as it is if it would trade
          </label>
        )}
        {!(review instanceof Refusal) && <Warnings texts={[...review.concerns, ...review.warnings]} />}
        {setting && !(review instanceof Refusal) && Boolean(review.taking?.filled) && (
          <Estimate setting={setting} type="limit" review={review} />
        )}
      </RequestDialog>
      {asked.value && <ConfirmDialog question={asked.value} onClose={() => (asked.value = undefined)} />}
    </>
  );
}

/** Undefined until it is known. An order may be in a market other than the one that the page follows. */
function useSetting(market: Market): Setting | undefined {
  const isShown = symbol.value === market.symbol;
  const other = usePolled(isShown ? undefined : market.symbol, async () => {
    const [depth, present] = await Promise.all([
      loadDepth(market.symbol),
      get<Round>("round", { market: market.symbol }),
    ]);
    return {
      book: bookAfter(undefined, depth),
      round: present.status === "continuous" ? undefined : present,
    };
  });
  if (link.value === "lost") return undefined;
  if (!isShown) return other && settingOf(market, other.book, other.round);
  return isLoaded.value ? settingOf(market, book.value, round.value) : undefined;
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
