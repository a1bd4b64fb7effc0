import { useSignal } from "@preact/signals";
import type { Market } from "../../api/models.ts";
import { COST_DECIMALS, formatDecimal, max, roundDown, toText, toUnits } from "../../money/decimal.ts";
import type { Book } from "../../money/levels.ts";
import { book, round } from "../../state/market/market.ts";
import { Empty, Fact, Loading } from "../common/controls.tsx";
import { abbreviate, formatAmount, formatPrice } from "../common/format.ts";
import { depthAt, roundNumber, SIZE, spanOf, staircase, type Span } from "./depthCurve.ts";

const WIDTH = Number(SIZE);
const MOVES: Partial<Record<string, number>> = {
  ArrowLeft: -20,
  ArrowDown: -20,
  ArrowRight: 20,
  ArrowUp: 20,
  PageDown: -100,
  PageUp: 100,
  Home: -WIDTH,
  End: WIDTH,
};

/** Draws the book's cumulative depth, `percent` to either side; without that, as far as the near levels. */
export function DepthChart({ market, percent }: { market: Market; percent: bigint | undefined }) {
  const clearing = round.value?.price ? toUnits(round.value.price) : undefined;
  const span = book.value && spanOf(book.value, toUnits(market.tick), clearing, percent);
  if (!book.value) return <Loading />;
  if (!span) return <Empty>The book is empty.</Empty>;
  return <Curves market={market} levels={book.value} span={span} />;
}

function Curves({ market, levels, span }: { market: Market; levels: Book; span: Span }) {
  const pointed = useSignal<number>();
  const { low, high } = span;
  const tick = toUnits(market.tick);
  const priceAt = (x: number) => roundDown(low + ((high - low) * BigInt(x)) / SIZE + tick / 2n, tick);
  const xOf = (price: bigint) => Number(((price - low) * SIZE) / (high - low));
  const formatUnits = (price: bigint) => formatPrice(market, toText(price));

  const deepest = max(depthAt(levels.bids, low, false).amount, depthAt(levels.asks, high, true).amount);
  const top = 4n * roundNumber(max((deepest * 3n) / 10n, toUnits(market.lot)));
  const [bids, asks] = [staircase(levels.bids, span, top, false), staircase(levels.asks, span, top, true)];
  const price = priceAt(pointed.value ?? WIDTH / 2);
  const offers = offersAt(market, levels, price);
  const clearing = round.value?.price;

  function point({ currentTarget, clientX }: PointerEvent): void {
    const { left, width } = (currentTarget as HTMLElement).getBoundingClientRect();
    pointed.value = inside(((clientX - left) / width) * WIDTH);
  }

  function handleKey(event: KeyboardEvent): void {
    const move = MOVES[event.key];
    if (!move) return;
    event.preventDefault();
    pointed.value = inside((pointed.value ?? WIDTH / 2) + move);
  }

  return (
    <figure class="depth">
      <div
        class="curves"
        role="slider"
        tabIndex={0}
        aria-label="Depth at a price"
        aria-valuemin={0}
        aria-valuemax={WIDTH}
        aria-valuenow={pointed.value ?? WIDTH / 2}
        aria-valuetext={`At ${formatUnits(price)}: ${offers.map(({ name, text }) => `${name} ${text}`).join("; ") || "nothing"}`}
        onPointerDown={point}
        onPointerMove={point}
        // A finger that lifts also leaves, and would take the readout with it.
        onPointerLeave={(event) => event.pointerType === "touch" || (pointed.value = undefined)}
        onBlur={() => (pointed.value = undefined)}
        onKeyDown={handleKey}
      >
        <svg viewBox={`0 0 ${WIDTH} ${WIDTH}`} preserveAspectRatio="none" aria-hidden="true">
          <path class="grid" d={[1, 2, 3].map((line) => `M0 ${(line * WIDTH) / 4}H${WIDTH}`).join("")} />
          <Area side="buy" outline={bids} />
          <Area side="sell" outline={asks} />
          {clearing && <path class="clearing" d={`M${xOf(toUnits(clearing))} 0V${WIDTH}`} />}
          {pointed.value !== undefined && <path class="cursor" d={`M${xOf(price)} 0V${WIDTH}`} />}
        </svg>
        <div class="amounts" aria-hidden="true">
          {[3n, 2n, 1n].map((line) => (
            <span key={line}>{abbreviate(formatDecimal(toText((top * line) / 4n)))}</span>
          ))}
        </div>
      </div>
      <div class="prices" aria-hidden="true">
        {[0, 1, 2, 3, 4].map((quarter) => (
          <span key={quarter}>{formatUnits(priceAt((quarter * WIDTH) / 4))}</span>
        ))}
      </div>
      <dl class="legend">
        {pointed.value === undefined ? (
          <>
            <Fact name="Best bid">
              <span class="buy">{levels.bids[0] ? formatUnits(levels.bids[0].price) : "None"}</span>
            </Fact>
            <Fact name="Best ask">
              <span class="sell">{levels.asks[0] ? formatUnits(levels.asks[0].price) : "None"}</span>
            </Fact>
            {clearing && (
              <Fact name="Would clear">{`${formatAmount(market, round.value?.amount)} at ${formatPrice(market, clearing)}`}</Fact>
            )}
          </>
        ) : (
          <>
            <Fact name="At">{formatUnits(price)}</Fact>
            {offers.map(({ name, side, text }) => (
              <Fact key={name} name={name}>
                <span class={side}>{text}</span>
              </Fact>
            ))}
          </>
        )}
      </dl>
      <figcaption class="unseen">
        Down to {formatUnits(low)}, bids total{" "}
        {formatAmount(market, toText(depthAt(levels.bids, low, false).amount))} {market.base_unit}. Up to{" "}
        {formatUnits(high)}, asks total{" "}
        {formatAmount(market, toText(depthAt(levels.asks, high, true).amount))} {market.base_unit}.
      </figcaption>
    </figure>
  );
}

function Area({ side, outline }: { side: string; outline: string }) {
  return outline ? (
    <g class={side}>
      <path class="area" d={`${outline}V${WIDTH}Z`} />
      <path d={outline} />
    </g>
  ) : null;
}

/**
 * Returns what each side offers at a price or better. Both sides offer something only where an auction's book
 * is crossed.
 */
function offersAt(market: Market, levels: Book, price: bigint) {
  return [
    { name: "Bids", side: "buy", ...depthAt(levels.bids, price, false) },
    { name: "Asks", side: "sell", ...depthAt(levels.asks, price, true) },
  ]
    .filter(({ amount }) => amount)
    .map(({ name, side, amount, cost }) => ({
      name,
      side,
      text: `${formatAmount(market, toText(amount))} ${market.base_unit} for ${formatDecimal(toText(cost, COST_DECIMALS), 2)} ${market.quote.symbol}`,
    }));
}

function inside(x: number): number {
  return Math.round(Math.min(Math.max(x, 0), WIDTH));
}
