import { useSignal } from "@preact/signals";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Market, Side } from "../../api/models.ts";
import { percent, toText, toTyped, toUnits } from "../../money/decimal.ts";
import { grouped, groupPrice, type Book, type Row } from "../../money/levels.ts";
import { hasLimit, isStop } from "../../orders/types.ts";
import { book, round } from "../../state/market/market.ts";
import { draft, editDraft } from "../../state/trading/draft.ts";
import { restingOrders } from "../../state/trading/orderContext.ts";
import { Empty, Loading, Select } from "../common/controls.tsx";
import { abbreviate, formatAmount, formatPrice } from "../common/format.ts";
import { isLapsed } from "../common/labels.ts";
import { showForm } from "../shell/Panes.tsx";

const ROWS = 11;
const GROUPINGS = [1n, 10n, 100n, 1_000n];
const ARROWS: Partial<Record<string, [x: number, y: number]>> = {
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
};

export function OrderBook({ market }: { market: Market }) {
  const tick = toUnits(market.tick);
  const step = useSignal(tick);
  const size = market.base_exponent ? market.base_unit : `Size (${market.base_unit})`;
  return (
    <section class="panel book" aria-label="Order book">
      <div class="heading">
        <h2>Order book</h2>
        <Select
          label="Group by"
          look="compact"
          value={step.value}
          options={GROUPINGS.map((times) => [tick * times, toTyped(tick * times)])}
          onChoose={(chosen) => (step.value = chosen)}
        />
      </div>
      <div class="level captions" aria-hidden="true">
        <span>Price</span>
        <span>{size}</span>
        <span>Total</span>
        <span class="abreast">Price</span>
        <span class="abreast">{size}</span>
      </div>
      {book.value ? <Ladder market={market} levels={book.value} step={step.value} /> : <Loading />}
    </section>
  );
}

function Ladder({ market, levels, step }: { market: Market; levels: Book; step: bigint }) {
  const [asks, bids] = [grouped(levels.asks, step, true, ROWS), grouped(levels.bids, step, false, ROWS)];
  const deepest = [...asks, ...bids].reduce(
    (upperBound, { total }) => (total > upperBound ? total : upperBound),
    1n,
  );
  const shared = { market, step, deepest };
  const ladder = useRef<HTMLDivElement>(null);
  // The focused row goes when its side gets shorter. The focus then moves to the nearest that is left.
  const side = ladder.current?.querySelector(".levels:focus-within");
  useLayoutEffect(() => {
    if (!side || side.contains(document.activeElement)) return;
    const nearest = side.querySelector<HTMLElement>("button:last-of-type") ?? ladder.current;
    nearest?.focus({ preventScroll: true });
  });
  return (
    <div ref={ladder} class="ladder" role="group" aria-label="Levels" tabIndex={-1} onKeyDown={handleKey}>
      <Levels side="sell" rows={asks} {...shared} />
      <Middle market={market} levels={levels} />
      <Levels side="buy" rows={bids} {...shared} />
    </div>
  );
}

/** The arrow keys move to the level above or below, and on a phone, where the sides stand abreast, across. */
function handleKey(event: KeyboardEvent): void {
  const [dx, dy] = ARROWS[event.key] ?? [];
  if (dx === undefined || dy === undefined) return;
  event.preventDefault();
  const from = (event.target as HTMLElement).getBoundingClientRect();
  const ahead = [...(event.currentTarget as HTMLElement).querySelectorAll("button")]
    .map((level) => {
      const { x, y } = level.getBoundingClientRect();
      return { level, x: x - from.x, y: y - from.y };
    })
    .filter(({ x, y }) => x * dx + y * dy > 1 && (dx || Math.abs(x) < 1))
    .sort((one, other) => Math.hypot(one.x, one.y) - Math.hypot(other.x, other.y));
  ahead[0]?.level.focus();
}

/** The row between the asks and the bids. A crossed book has no spread, and says instead what would trade. */
function Middle({ market, levels }: { market: Market; levels: Book }) {
  const [ask, bid] = [levels.asks[0]?.price, levels.bids[0]?.price];
  const { price, amount } = round.value ?? {};
  const cells = price
    ? ["Clears", formatAmount(market, amount), `at ${formatPrice(market, price)}`]
    : ask && bid && ask > bid
      ? ["Spread", formatPrice(market, toText(ask - bid)), `${percent(ask - bid, ask, 4)}%`]
      : ["Spread", "—", ""];
  return (
    <div class="level spread">
      {cells.map((text, place) => (
        <span key={place}>{text}</span>
      ))}
    </div>
  );
}

interface LevelsProps {
  market: Market;
  side: Side;
  rows: Row[];
  step: bigint;
  deepest: bigint;
}

function Levels({ market, side, rows, step, deepest }: LevelsProps) {
  const ownPrices = restingOrders.value
    .filter((order) => order.market === market.symbol && order.side === side && !isLapsed(order))
    .map((order) => groupPrice(toUnits(order.price ?? "0"), step, side === "sell"));
  const name = side === "sell" ? "Asks" : "Bids";
  const visited = useSignal(0);
  return (
    <div class={`levels ${side}`} role="group" aria-label={name}>
      {rows.map((row, index) => {
        const isOwn = ownPrices.includes(row.price);
        const [amount, total] = [
          formatAmount(market, toText(row.amount)),
          formatAmount(market, toText(row.total)),
        ];
        return (
          // Keyed by place, so that the focus stays put. Each side is one tab stop.
          <button
            key={index}
            type="button"
            class={isOwn ? "level own" : "level"}
            title={`Size ${amount}, total ${total}${isOwn ? ". You have an order here" : ""}`}
            tabIndex={index === Math.min(visited.value, rows.length - 1) ? 0 : -1}
            onFocus={() => (visited.value = index)}
            style={{ "--depth": `${toText((row.total * 10_000n) / deepest, 2)}%` }}
            onClick={() => choosePrice(row.price)}
          >
            <span>{formatPrice(market, toText(row.price))}</span>
            <span>{abbreviate(amount)}</span>
            <span>{abbreviate(total)}</span>
          </button>
        );
      })}
      {!rows.length && <Empty>No {name.toLowerCase()}</Empty>}
    </div>
  );
}

function choosePrice(price: bigint): void {
  const { type } = draft.value;
  editDraft({ price: toTyped(price), type: hasLimit(type) ? type : isStop(type) ? "stop_limit" : "limit" });
  showForm();
}
