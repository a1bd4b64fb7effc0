import type { Market } from "../api/models.ts";
import type { Review } from "../chain/draft.ts";
import { isStop, type OrderType } from "../chain/instruction.ts";
import { COST_DECIMALS, DECIMALS, percent, placesOf, roundUp, show, toText } from "../money/decimal.ts";
import { round } from "../state/market.ts";
import { Fact } from "./controls.tsx";
import { priceIn } from "./words.ts";

/** These may wait in the book, so they have a value beyond what they take at once. */
const MAY_WAIT: OrderType[] = ["limit", "post_only", "opponent", "stop_market", "stop_limit"];

interface EstimateProps {
  market: Market;
  type: OrderType;
  review: Review | undefined;
}

export function Estimate({ market, type, review }: EstimateProps) {
  const { filled = 0n, cost = 0n } = review?.taking ?? {};
  // Rounded against the trader, so that neither figure looks better than it is.
  const isBuy = review?.instruction.side === "buy";
  const shown = (units: bigint, decimals: number, places: number) =>
    toText(isBuy ? roundUp(units, 10n ** BigInt(decimals - places)) : units, decimals);
  const [pricePlaces, costPlaces] = [placesOf(market.tick), Math.max(2, placesOf(market.tick))];
  const inQuote = (units: bigint | undefined) =>
    units ? `${show(shown(units, COST_DECIMALS, costPlaces), costPlaces)} ${market.quote.symbol}` : "—";
  const fee = (bps: number) => `${percent(BigInt(bps), 10_000n)}%`;
  if (round.value) {
    return (
      <dl class="facts">
        <Fact name={type === "market" ? "Value at worst price" : "Order value"}>
          {inQuote(review?.value)}
        </Fact>
        <Fact name="Fee, for both sides">{fee(market.taker_fee_bps)}</Fact>
      </dl>
    );
  }
  return (
    <dl class="facts">
      {MAY_WAIT.includes(type) && <Fact name="Order value">{inQuote(review?.value)}</Fact>}
      {!isStop(type) && type !== "post_only" && (
        <>
          <Fact name="Would fill now">{review ? `${show(toText(filled))} ${market.base_unit}` : "—"}</Fact>
          <Fact name="Average price">
            {filled ? priceIn(market, shown(cost / filled, DECIMALS, pricePlaces)) : "—"}
          </Fact>
          <Fact name="Total before fee">{inQuote(cost)}</Fact>
        </>
      )}
      <Fact name="Maker / taker fee">{`${fee(market.maker_fee_bps)} / ${fee(market.taker_fee_bps)}`}</Fact>
    </dl>
  );
}
