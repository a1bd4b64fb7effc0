import { useSignal } from "@preact/signals";
import { bookAfter, loadDepth } from "../../api/depth.ts";
import { get } from "../../api/http.ts";
import type { Market, Order, Round } from "../../api/models.ts";
import { connection } from "../../api/stream.ts";
import { formatDecimal, toText, toTyped, toUnits } from "../../money/decimal.ts";
import { attempt, Refusal } from "../../money/refusal.ts";
import type { OrderContext } from "../../orders/context.ts";
import { reviewMove, reviewReduce, type MoveReview } from "../../orders/review.ts";
import { canReplace } from "../../state/exchange.ts";
import { book, isLoaded, round, symbol } from "../../state/market/market.ts";
import { isResizing } from "../../state/trading/amendments.ts";
import { orderContextOf } from "../../state/trading/orderContext.ts";
import { submit } from "../../state/trading/submit.ts";
import { NumberField } from "../common/controls.tsx";
import { RequestDialog } from "../common/RequestDialog.tsx";
import { usePolled } from "../common/usePolled.ts";
import { ConfirmDialog, type Confirmation } from "../ticket/ConfirmDialog.tsx";
import { Estimate, Warnings } from "../ticket/Estimate.tsx";

const NOT_OPEN = "This order is no longer open.";
const STILL_RESIZING =
  "An earlier change of its size is still on its way. Wait for that, or leave the amount empty.";

const figure = (units: bigint) => formatDecimal(toText(units));

interface AmendProps {
  /** As it is now, or as it last was if it is no longer open. */
  order: Order;
  isOpen: boolean;
  market: Market;
  onClose: () => void;
}

export function MoveDialog({ order, isOpen, market, onClose }: AmendProps) {
  const price = useSignal("");
  const amount = useSignal("");
  const postOnly = useSignal(order.type === "post_only");
  const asked = useSignal<Confirmation>();
  const context = useOrderContext(market);
  const review = attempt(() => {
    if (!context) throw new Refusal("Moves wait until the book is up to date.");
    if (!isOpen) throw new Refusal(NOT_OPEN);
    // The two differences would add up to a size that the trader never saw.
    if (amount.value.trim() && isResizing(order)) throw new Refusal(STILL_RESIZING);
    return reviewMove(order, { price: price.value, amount: amount.value, postOnly: postOnly.value }, context);
  });

  function check() {
    if (review instanceof Refusal) throw review;
    return review;
  }

  function move(accepted: MoveReview): void {
    const { params, change, instruction, expected } = accepted;
    const size = change ? `${figure(params.amount)} ${market.base_unit} at ` : "";
    const title = `${change ? "Change" : "Move"} #${order.id} to ${size}${figure(params.price)}`;
    const send = () => {
      void submit(title, [instruction], { expected, resizes: change ? order.id : undefined });
      onClose();
    };
    if (!context || !accepted.concerns.length) send();
    else asked.value = { title, context, type: "limit", review: accepted, send };
  }

  return (
    <>
      <RequestDialog
        title={`Move order #${order.id}`}
        verb="Move"
        isFilledIn={price.value !== "" || amount.value !== "" || !isOpen}
        check={check}
        send={move}
        // It stays beneath the question, for the trader to go back to.
        onClose={() => (asked.value && isOpen ? undefined : onClose())}
      >
        <p class="hint">
          It has {formatDecimal(order.remaining)} left at {formatDecimal(order.price ?? "0")}, and keeps its
          id.
          {canReplace.value && " What you leave empty stays as it is."}
        </p>
        <NumberField
          label="New price"
          unit={market.quote.symbol}
          placeholder={toTyped(toUnits(order.price ?? "0"))}
          value={price.value}
          onType={(text) => (price.value = text)}
        />
        {canReplace.value && (
          <NumberField
            label="New amount"
            unit={market.base_unit}
            placeholder={toTyped(toUnits(order.remaining))}
            value={amount.value}
            onType={(text) => (amount.value = text)}
          />
        )}
        {!context?.round && (
          <label class="check">
            <input
              type="checkbox"
              checked={postOnly.value}
              onChange={() => (postOnly.value = !postOnly.value)}
            />
            Post only: leave it as it is if it would trade
          </label>
        )}
        {!(review instanceof Refusal) && <p class="hint">{describeMove(review, market)}</p>}
        {!(review instanceof Refusal) && <Warnings texts={[...review.concerns, ...review.warnings]} />}
        {context && !(review instanceof Refusal) && Boolean(review.taking?.filled) && (
          <Estimate context={context} type="limit" review={review} />
        )}
      </RequestDialog>
      {asked.value && isOpen && (
        <ConfirmDialog confirmation={asked.value} onClose={() => (asked.value = undefined)} />
      )}
    </>
  );
}

function describeMove({ change, keepsPlace, params }: MoveReview, { base_unit }: Market): string {
  const goesLast = `It goes last at ${figure(params.price)}${params.type === "post_only" ? "" : ", and may trade"}.`;
  const place = keepsPlace ? "It keeps its place." : goesLast;
  if (!change) return place;
  const size = change > 0n ? `adds ${figure(change)}` : `takes off ${figure(-change)}`;
  return `This ${size} ${base_unit}, whatever fills in the meantime. ${place}`;
}

/**
 * Returns what a move is checked against, once that is known. An order may be in a market other than the one
 * that the page follows.
 */
function useOrderContext(market: Market): OrderContext | undefined {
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
  if (connection.value === "lost") return undefined;
  if (!isShown) return other && orderContextOf(market, other.book, other.round);
  return isLoaded.value ? orderContextOf(market, book.value, round.value) : undefined;
}

export function ReduceDialog({ order, isOpen, market, onClose }: AmendProps) {
  const amount = useSignal("");
  function check() {
    if (!isOpen) throw new Refusal(NOT_OPEN);
    return reviewReduce(order, amount.value, market);
  }
  const review = attempt(check);
  const removesAll = !(review instanceof Refusal) && !review.left;
  return (
    <RequestDialog
      title={`Reduce order #${order.id}`}
      verb={removesAll ? "Remove the order" : "Reduce"}
      isFilledIn={amount.value !== "" || !isOpen}
      check={check}
      send={({ amount }) =>
        submit(
          `Reduce #${order.id} by ${figure(amount)}`,
          [{ action: "reduce", orderId: order.id, amount }],
          { resizes: order.id },
        )
      }
      onClose={onClose}
    >
      {isOpen && <p class="hint">It has {formatDecimal(order.remaining)} left, and keeps its place.</p>}
      <NumberField
        label="Take off"
        unit={market.base_unit}
        value={amount.value}
        onType={(text) => (amount.value = text)}
      />
      {removesAll && <p class="warning">That is all that is left, so it removes the order.</p>}
    </RequestDialog>
  );
}
