import type { RoundPreview } from "../../api/models.ts";
import {
  COST_DECIMALS,
  DECIMALS,
  formatDecimal,
  percent,
  placesOf,
  roundUp,
  toText,
  toUnits,
} from "../../money/decimal.ts";
import { describeGap, impactOf, LARGE_IMPACT_PERCENT } from "../../orders/cautions.ts";
import type { OrderContext } from "../../orders/context.ts";
import { feeOn } from "../../orders/estimate.ts";
import { describeLifetime } from "../../orders/lifetimes.ts";
import type { Review } from "../../orders/review.ts";
import type { OrderType } from "../../orders/types.ts";
import { Fact } from "../common/controls.tsx";
import { formatPrice } from "../common/format.ts";

/** The types that may wait in the book, and so have a value beyond what they take at once. */
const MAY_WAIT: OrderType[] = ["limit", "post_only", "opponent", "stop_market", "stop_limit"];

export interface EstimateProps {
  context: OrderContext;
  type: OrderType;
  review: Review | undefined;
  /** For a draft that is not yet an order. */
  worstPrice?: bigint;
  /** In an auction, the round with this order in it. */
  roundPreview?: RoundPreview | undefined;
}

export function Estimate({ context, type, review, worstPrice, roundPreview }: EstimateProps) {
  const { market, round } = context;
  const { params, taking } = review ?? {};
  const isBuy = params?.side === "buy";
  // Rounded against the trader, so that no figure looks better than it is.
  const shown = (units: bigint, decimals: number, places: number) =>
    toText(isBuy ? roundUp(units, 10n ** BigInt(decimals - places)) : units, decimals);
  const [pricePlaces, costPlaces] = [placesOf(market.tick), Math.max(2, placesOf(market.tick))];
  const inQuote = (units: bigint | undefined) =>
    units
      ? `${formatDecimal(shown(units, COST_DECIMALS, costPlaces), costPlaces)} ${market.quote.symbol}`
      : "—";
  const inBase = (amount: string | null | undefined) =>
    amount ? `${formatDecimal(amount)} ${market.base_unit}` : "—";
  const got = isBuy ? market.base : market.quote;
  const fee = (units: bigint) => `${formatDecimal(toText(units, got.decimals))} ${got.symbol}`;
  const rate = (bps: number) => `${percent(BigInt(bps), 10_000n)}%`;
  const bound = params ? params.price || params.worstPrice : worstPrice;
  const worst = (
    <Fact name="Worst price">{bound ? formatPrice(market, toText(bound)) : params ? "Any price" : "—"}</Fact>
  );
  const rates = (
    <Fact name="Maker / taker fee">{`${rate(market.maker_fee_bps)} / ${rate(market.taker_fee_bps)}`}</Fact>
  );

  // Short while there is no order, which leaves room below for the outcome of the last.
  if (!review)
    return (
      <dl class="facts">
        {worst}
        {rates}
      </dl>
    );
  const expiry = review.lifetime > 0 && <Fact name="Expiry">{describeLifetime(review.lifetime)}</Fact>;
  if (round) {
    const [filled, price] = [toUnits(roundPreview?.filled ?? "0"), toUnits(roundPreview?.price ?? "0")];
    const before = toUnits(round.price ?? "0");
    return (
      <dl class="facts">
        <Fact name={type === "market" ? "Value at worst price" : "Order value"}>{inQuote(review.value)}</Fact>
        {round.status === "open" && (
          <>
            <Fact name="Would fill in this round">{inBase(roundPreview?.filled)}</Fact>
            <Fact name="Price with this order">{formatPrice(market, roundPreview?.price)}</Fact>
            <Fact name="Price impact">
              {price && before
                ? `${percent(price < before ? before - price : price - before, before)}%`
                : "—"}
            </Fact>
          </>
        )}
        {worst}
        {expiry}
        <Fact name={`Fee, ${rate(market.taker_fee_bps)}`}>
          {fee(
            params && filled
              ? feeOn(params.side, filled, filled * price, market.taker_fee_bps, context)
              : review.fee,
          )}
        </Fact>
      </dl>
    );
  }
  const { filled = 0n, cost = 0n, first = 0n } = taking ?? {};
  const isLarge = params && describeGap(params, cost, filled * first, LARGE_IMPACT_PERCENT);
  return (
    <dl class="facts">
      {MAY_WAIT.includes(type) && <Fact name="Order value">{inQuote(review.value)}</Fact>}
      {type !== "post_only" && taking && (
        <>
          <Fact name="Would fill now">{inBase(toText(filled))}</Fact>
          <Fact name="Average price">
            {filled ? formatPrice(market, shown(cost / filled, DECIMALS, pricePlaces)) : "—"}
          </Fact>
          <Fact name="Price impact">
            <span class={isLarge ? "short" : undefined}>{filled ? impactOf(taking) : "—"}</span>
          </Fact>
          <Fact name="Total before fee">{inQuote(cost)}</Fact>
        </>
      )}
      {worst}
      {expiry}
      <Fact name={!filled && MAY_WAIT.includes(type) ? "Fee once filled" : "Fee"}>{fee(review.fee)}</Fact>
      {rates}
    </dl>
  );
}

export function Warnings({ texts }: { texts: readonly (string | undefined)[] }) {
  const text = texts.filter(Boolean).join(" ");
  return text ? <p class="warning">{text}</p> : null;
}
