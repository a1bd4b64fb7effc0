import { useEffect } from "preact/hooks";
import type { Market } from "../../api/models.ts";
import { formatDecimal, percent, toText, toUnits } from "../../money/decimal.ts";
import { round, ticker, trades } from "../../state/market/market.ts";
import { Fact } from "../common/controls.tsx";
import { formatPrice } from "../common/format.ts";
import { endOf } from "../common/labels.ts";
import { MarketPicker } from "./MarketList.tsx";

export function MarketBar({ market }: { market: Market }) {
  const [last, day] = [trades.value?.[0], ticker.value?.day];
  // The day's figures are polled, so the latest trade may lie outside them.
  const seen =
    day && last ? [day.low, day.high, last.price].sort((a, b) => (toUnits(a) < toUnits(b) ? -1 : 1)) : [];
  const title = `${last ? `${formatPrice(market, last.price)} · ` : ""}${market.symbol} · Fairbook`;
  useEffect(() => {
    document.title = title;
  }, [title]);

  return (
    <section class="panel market-bar" aria-label="Market summary">
      <MarketPicker market={market} />
      <strong class={`last ${last?.side ?? ""}`}>{formatPrice(market, last?.price)}</strong>
      {market.cancel_only && <span class="chip">Cancel-only</span>}
      {round.value && <span class="chip">Auction</span>}
      {round.value && (
        <dl class="auction">
          <Fact name={round.value.status === "open" ? "Round ends" : "Round ended"}>
            {endOf(round.value)}
          </Fact>
          <Fact name="Indicative price">{formatPrice(market, round.value.price)}</Fact>
        </dl>
      )}
      <dl>
        <Fact name="24h change">
          {day && last ? (
            <Change market={market} from={ticker.value?.previous_price ?? day.open} to={last.price} />
          ) : (
            "—"
          )}
        </Fact>
        <Fact name="24h high">{formatPrice(market, seen.at(-1))}</Fact>
        <Fact name="24h low">{formatPrice(market, seen[0])}</Fact>
        <Fact name="24h volume">
          {day ? `${formatDecimal(day.quote_volume, 2)} ${market.quote.symbol}` : "—"}
        </Fact>
      </dl>
    </section>
  );
}

function Change({ market, from, to }: { market: Market; from: string; to: string }) {
  const change = toUnits(to) - toUnits(from);
  const [sign, size] = change < 0n ? ["−", -change] : ["+", change];
  return (
    <span class={change < 0n ? "sell" : "buy"}>
      {`${sign}${formatPrice(market, toText(size))} / ${sign}${percent(size, toUnits(from))}%`}
    </span>
  );
}
