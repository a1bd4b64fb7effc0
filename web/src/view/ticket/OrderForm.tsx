import { useSignal } from "@preact/signals";
import type { Market } from "../../api/models.ts";
import { connection } from "../../api/stream.ts";
import { formatDecimal, roundDown, toText, toTyped, toUnits } from "../../money/decimal.ts";
import { attempt, Refusal } from "../../money/refusal.ts";
import { AUCTION_TYPES } from "../../orders/auction.ts";
import { tokenSpent, type OrderContext } from "../../orders/context.ts";
import { expectationInRound } from "../../orders/expectation.ts";
import { LIFETIMES } from "../../orders/lifetimes.ts";
import { previewWorstPrice, reviewOrder, type Review } from "../../orders/review.ts";
import { shareOfBalance } from "../../orders/sizing.ts";
import { hasLimit, isStop, type OrderType } from "../../orders/types.ts";
import { balances } from "../../state/account/account.ts";
import { isFunding } from "../../state/account/faucet.ts";
import { book, isLoaded, round } from "../../state/market/market.ts";
import { isSandbox, readyWallet, trader } from "../../state/session/session.ts";
import { draft, editDraft, share } from "../../state/trading/draft.ts";
import { orderContextOf } from "../../state/trading/orderContext.ts";
import { submit } from "../../state/trading/submit.ts";
import { transfer } from "../account/TransferDialog.tsx";
import { Fact, NumberField, Problem, Segments, Select } from "../common/controls.tsx";
import { capitalized, formatPrice } from "../common/format.ts";
import { AUCTION_MEANINGS, ORDER_LABELS } from "../common/labels.ts";
import { TestFundsButton } from "../wallet/WalletDialog.tsx";
import { Step, WalletStep } from "../wallet/WalletStep.tsx";
import { RoundSummary, roundWarning, useRoundPreview } from "./Auction.tsx";
import { ConfirmDialog, type Confirmation } from "./ConfirmDialog.tsx";
import { Estimate, Warnings } from "./Estimate.tsx";
import { RouteChoice } from "./RouteChoice.tsx";
import { Slippage } from "./Slippage.tsx";

const SHARES = [25n, 50n, 75n, 100n];

export function OrderForm({ market }: { market: Market }) {
  const hasTried = useSignal(false);
  const asked = useSignal<{ confirmation: Confirmation; of: string }>();
  const { side, type, lifetime } = draft.value;
  const context = orderContextOf(market, book.value, round.value);
  const portion = share.value ? shareOfBalance(draft.value, context, share.value) : undefined;
  const amount = portion instanceof Refusal ? "" : portion ? toTyped(portion.units) : draft.value.amount;
  const review = attempt(() => {
    if (connection.value === "lost" || !isLoaded.value)
      throw new Refusal("Orders wait until the book is up to date.");
    if (portion instanceof Refusal) throw portion;
    return reviewOrder({ ...draft.value, amount }, context);
  });
  const [refusal, accepted] = review instanceof Refusal ? [review.message] : [undefined, review];
  const roundPreview = useRoundPreview(accepted?.params, context);
  // A question holds for the account and the market that it was asked of.
  const party = `${trader.value ?? ""} ${market.id}`;
  if (asked.value && asked.value.of !== party) asked.value = undefined;

  function place(event: Event): void {
    event.preventDefault();
    hasTried.value = !accepted;
    if (!accepted) return;
    const title = titleOf(accepted, type, market);
    const expected = expectationInRound(accepted.expected, accepted.params.amount, roundPreview);
    // Not reviewed again: the amount and the worst price that are sent must be those that were shown.
    const send = () => {
      // Emptied at once, so that a double click sends one order; given back if that one fails.
      editDraft({ amount: "" });
      const emptied = draft.value;
      void submit(title, [accepted.instruction], { lifetime, expected }).then((state) => {
        if (state === "failed" && draft.value === emptied && !share.value) editDraft({ amount });
      });
    };
    if (!accepted.concerns.length) send();
    else
      asked.value = {
        confirmation: { title, context, type, review: accepted, roundPreview, send },
        of: party,
      };
  }

  return (
    <section class="panel order" aria-label="Order entry">
      <form class="stack" aria-label="New order" onSubmit={place}>
        {round.value && <RoundSummary market={market} round={round.value} />}
        <Segments
          label="Side"
          look="segments sides"
          value={side}
          options={[
            ["buy", "Buy"],
            ["sell", "Sell"],
          ]}
          onChoose={(chosen) => editDraft({ side: chosen })}
        />
        <Select
          label="Type"
          value={type}
          options={(Object.keys(ORDER_LABELS) as OrderType[])
            .filter((name) => side === "buy" || name !== "market_budget")
            .filter((name) => !round.value || AUCTION_TYPES.includes(name))
            .map((name) => [name, ORDER_LABELS[name].name])}
          onChoose={(chosen) => editDraft({ type: chosen })}
        />
        <p class="hint">{(round.value && AUCTION_MEANINGS[type]) ?? ORDER_LABELS[type].meaning}</p>
        <Sizing context={context} amount={amount} />
        {portion && !(portion instanceof Refusal) && portion.isCapped && (
          <p class="hint">That is the most that this market takes in one order.</p>
        )}
        <Slippage context={context} />
        <details>
          <summary>Expiry and self-trade{lifetime || draft.value.selfTrade ? " (set)" : ""}</summary>
          <div class="stack">
            <Select<number>
              label="Expires"
              value={lifetime}
              options={LIFETIMES}
              onChoose={(chosen) => editDraft({ lifetime: chosen })}
            />
            <Select
              label="On self-trade"
              value={draft.value.selfTrade}
              options={[
                ["", "Default for the type"],
                ["cancel_maker", "Cancel the resting order"],
                ["cancel_taker", "Cancel this order"],
                ["cancel_both", "Cancel both"],
              ]}
              onChoose={(selfTrade) => editDraft({ selfTrade })}
            />
            {round.value && (
              <p class="hint">In an auction your orders may trade with each other, whatever this says.</p>
            )}
          </div>
        </details>
        <Problem text={amount || portion || hasTried.value ? refusal : undefined} />
        {accepted && (
          <Warnings
            texts={[
              ...accepted.concerns,
              ...accepted.warnings,
              round.value && roundWarning(accepted.params, round.value, roundPreview, lifetime),
            ]}
          />
        )}
        <NextStep market={market} />
        <Estimate
          context={context}
          type={type}
          review={accepted}
          worstPrice={previewWorstPrice(draft.value, context)}
          roundPreview={roundPreview}
        />
      </form>
      {asked.value && (
        <ConfirmDialog confirmation={asked.value.confirmation} onClose={() => (asked.value = undefined)} />
      )}
      {trader.value && <RouteChoice />}
    </section>
  );
}

function Sizing({ context, amount }: { context: OrderContext; amount: string }) {
  const { market, book } = context;
  const { side, type, price, stopPrice, levels } = draft.value;
  const [base, quote, spent] = [market.base_unit, market.quote.symbol, tokenSpent(side, market)];
  const [bid, ask] = [book.bids[0]?.price, book.asks[0]?.price];
  const available = context.available(spent);
  return (
    <>
      {isStop(type) && (
        <NumberField
          label="Stop price"
          unit={quote}
          value={stopPrice}
          onType={(text) => editDraft({ stopPrice: text })}
        />
      )}
      {hasLimit(type) && (
        <NumberField label="Price" unit={quote} value={price} onType={(text) => editDraft({ price: text })}>
          {bid && ask && bid < ask ? (
            <button
              type="button"
              class="text"
              onClick={() => editDraft({ price: toTyped(roundDown((bid + ask) / 2n, toUnits(market.tick))) })}
            >
              Mid
            </button>
          ) : null}
        </NumberField>
      )}
      {type === "top_n" && (
        <NumberField label="Levels" value={levels} onType={(text) => editDraft({ levels: text })} />
      )}
      <NumberField
        label={type === "market_budget" ? "Budget" : "Amount"}
        unit={type === "market_budget" ? quote : base}
        value={amount}
        onType={(text) => editDraft({ amount: text })}
      />
      <div class="shares" role="group" aria-label="Share of the available balance">
        {SHARES.map((percent) => (
          <button
            key={percent}
            type="button"
            aria-pressed={share.value === percent}
            disabled={!/[1-9]/.test(available ?? "")}
            onClick={() => {
              editDraft({ amount: "" });
              share.value = percent;
            }}
          >
            {`${percent}%`}
          </button>
        ))}
      </div>
      <dl class="facts">
        {isStop(type) && <Fact name="Mark price">{formatPrice(market, market.mark_price)}</Fact>}
        <Fact name="Available">{available ? `${formatDecimal(available)} ${spent.symbol}` : "—"}</Fact>
      </dl>
    </>
  );
}

/** The one thing that stands between the trader and an order, or else the order itself. */
function NextStep({ market }: { market: Market }) {
  const { side } = draft.value;
  if (!readyWallet.value) return <WalletStep purpose="trade" />;
  if (isFunding.value) {
    return (
      <button type="button" class="primary" disabled>
        Getting test funds…
      </button>
    );
  }
  const hasNo = (part: "total" | "wallet") =>
    balances.value?.every((balance) => !/[1-9]/.test(balance[part]));
  if (hasNo("total")) {
    if (isSandbox.value && hasNo("wallet")) return <TestFundsButton look="primary" />;
    const deposit = () => (transfer.value = { kind: "deposit", token: tokenSpent(side, market) });
    return <Step label="Deposit to trade" act={deposit} />;
  }
  return (
    <button type="submit" class={`primary ${side}`}>
      {capitalized(side)} {market.base_unit}
    </button>
  );
}

function titleOf({ params }: Review, type: OrderType, market: Market): string {
  const { side, amount, price, stopPrice } = params;
  const worstPrice = hasLimit(type) ? 0n : price || params.worstPrice;
  const [size, base] = [formatDecimal(toText(amount)), market.base_unit];
  const what = type === "market_budget" ? `${base} for ${size} ${market.quote.symbol}` : `${size} ${base}`;
  const limit = price && !worstPrice ? ` at ${formatDecimal(toText(price))}` : "";
  const stop = stopPrice ? `, stop ${formatDecimal(toText(stopPrice))}` : "";
  const worst = worstPrice ? `, worst price ${formatDecimal(toText(worstPrice))}` : "";
  return `${capitalized(side)} ${what}${limit}${stop}${worst}`;
}
