import { useSignal } from "@preact/signals";
import { useEffect, useId } from "preact/hooks";
import { get } from "../../api/http.ts";
import type { Market, Ticker } from "../../api/models.ts";
import { percent, toUnits } from "../../money/decimal.ts";
import { markets } from "../../state/exchange.ts";
import { chooseMarket } from "../../state/market/market.ts";
import { poll } from "../../state/polling.ts";
import { Dialog } from "../common/controls.tsx";
import { formatPrice } from "../common/format.ts";
import { search } from "./search.ts";

const MOVES: Partial<Record<string, number>> = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };

export function MarketPicker({ market }: { market: Market }) {
  const isOpen = useSignal(false);
  return (
    <>
      <button
        type="button"
        class="picker"
        aria-label={`Market: ${market.symbol}`}
        aria-haspopup="dialog"
        onClick={() => (isOpen.value = true)}
      >
        <span>{market.symbol}</span>
      </button>
      {isOpen.value && <MarketList current={market.symbol} onClose={() => (isOpen.value = false)} />}
    </>
  );
}

/**
 * The dialog that searches the markets. The focus stays in the search field, and the arrow keys move through
 * the list from there.
 */
function MarketList({ current, onClose }: { current: string; onClose: () => void }) {
  const id = useId();
  const typed = useSignal("");
  const pointed = useSignal<string | undefined>(current);
  const tickers = useSignal<Map<string, Ticker>>();
  useEffect(
    () =>
      poll(
        () => get<Ticker[]>("tickers"),
        (all) => (tickers.value = new Map(all.map((ticker) => [ticker.market, ticker]))),
      ).stop,
    [],
  );

  const found = search(markets.value ?? [], typed.value);
  const active = found.find(({ symbol }) => symbol === pointed.value) ?? found[0];
  const activeId = active && `${id}-${active.id}`;
  useEffect(() => {
    if (activeId) document.getElementById(activeId)?.scrollIntoView({ block: "nearest" });
  }, [activeId]);

  function choose({ symbol }: Market): void {
    chooseMarket(symbol);
    onClose();
  }

  function handleKey(event: KeyboardEvent): void {
    const move = MOVES[event.key];
    if (!active || event.isComposing || !(move ?? event.key === "Enter")) return;
    event.preventDefault();
    if (move) pointed.value = (found[Math.max(0, found.indexOf(active) + move)] ?? found.at(-1))?.symbol;
    else choose(active);
  }

  return (
    <Dialog title="Markets" onClose={onClose}>
      <div class="market-list">
        <div class="field">
          <input
            role="combobox"
            aria-label="Search markets"
            aria-expanded={found.length > 0}
            aria-controls={id}
            aria-activedescendant={activeId}
            aria-autocomplete="list"
            placeholder="Search"
            autocomplete="off"
            spellcheck={false}
            autofocus
            value={typed.value}
            onInput={(event) => {
              typed.value = event.currentTarget.value;
              pointed.value = undefined;
            }}
            onKeyDown={handleKey}
          />
        </div>
        <div class="listing muted" aria-hidden="true">
          <span>Market</span>
          <span>Price</span>
          <span>24h</span>
        </div>
        <div
          id={id}
          role="listbox"
          aria-label="Markets"
          class="scroll"
          tabIndex={-1}
          hidden={!found.length}
          onKeyDown={handleKey}
        >
          {found.map((market) => (
            <div
              key={market.id}
              id={`${id}-${market.id}`}
              role="option"
              class={market.symbol === current ? "listing current" : "listing"}
              aria-selected={market === active}
              onClick={() => choose(market)}
            >
              <Listing market={market} ticker={tickers.value?.get(market.symbol)} />
            </div>
          ))}
        </div>
        <p role="status" class={found.length ? "unseen" : "empty"}>
          {found.length ? `${found.length} found` : "No market has that name."}
        </p>
      </div>
    </Dialog>
  );
}

function Listing({ market, ticker }: { market: Market; ticker: Ticker | undefined }) {
  const isOpening = ticker !== undefined && (market.opens_at ?? 0) > ticker.time;
  return (
    <>
      <span class="name">
        <strong>{market.symbol}</strong>{" "}
        {(isOpening || Boolean(market.auction_seconds)) && <span class="chip">Auction</span>}{" "}
        {market.cancel_only && <span class="chip">Cancel-only</span>}
      </span>{" "}
      <span>{formatPrice(market, ticker?.last)}</span>{" "}
      {ticker?.day ? (
        <Change from={toUnits(ticker.previous_price ?? ticker.day.open)} to={toUnits(ticker.day.close)} />
      ) : (
        <span>—</span>
      )}
    </>
  );
}

function Change({ from, to }: { from: bigint; to: bigint }) {
  return to < from ? (
    <span class="sell">−{percent(from - to, from)}%</span>
  ) : (
    <span class="buy">+{percent(to - from, from)}%</span>
  );
}
