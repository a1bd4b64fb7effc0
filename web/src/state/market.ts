// The chosen market: its book, its trades and its last 24 hours. Undefined means still loading.

import { computed, effect, signal } from "@preact/signals";
import { get } from "../api/http.ts";
import type { Depth, Page, Ticker, Trade } from "../api/models.ts";
import { follow, reconnect } from "../api/stream.ts";
import { toUnits } from "../money/decimal.ts";
import { withChanges, type Book } from "../money/levels.ts";
import { marketNamed, markets } from "./exchange.ts";
import { poll } from "./polling.ts";
import { merged } from "./records.ts";

const LEVELS = 5_000;
const TRADES = 60;

const chosen = signal(new URLSearchParams(location.search).get("market"));

export const market = computed(() => marketNamed(chosen.value) ?? markets.value?.[0]);
export const symbol = computed(() => market.value?.symbol);
export const book = signal<Book>();
export const trades = signal<Trade[]>();
export const ticker = signal<Ticker>();

export function chooseMarket(name: string): void {
  chosen.value = name;
  history.replaceState(null, "", `?${new URLSearchParams({ market: name })}`);
}

export function watchMarket(): void {
  effect(() => {
    const name = symbol.value;
    book.value = trades.value = ticker.value = undefined;
    if (name === undefined) return;
    const daily = poll(
      () => get<Ticker>("ticker", { market: name }),
      (answer) => (ticker.value = answer),
    );
    const stops = [followBook(name), followTrades(name), daily.stop];
    return () => stops.forEach((stop) => stop());
  });
}

function followBook(market: string): () => void {
  let sequence = 0;

  function change(before: Book | undefined, depth: Depth): void {
    const side = (name: "bids" | "asks") => {
      const changes = depth[name].map((level) => ({
        price: toUnits(level.price),
        amount: toUnits(level.amount),
      }));
      return withChanges(before?.[name] ?? [], changes, name === "asks");
    };
    sequence = depth.sequence;
    book.value = { bids: side("bids"), asks: side("asks") };
  }

  return follow({
    topic: { channel: "depth", market },
    load: () => get<Depth>("depth", { market, limit: LEVELS }),
    start: (depth) => change(undefined, depth),
    apply({ type, data }) {
      if (type !== "depth" || data.market !== market || data.sequence <= sequence) return;
      if (data.sequence === sequence + 1) change(book.value, data);
      else reconnect();
    },
  });
}

function followTrades(market: string): () => void {
  return follow({
    topic: { channel: "trades", market },
    load: () => get<Page<Trade>>("trades", { market, limit: TRADES }),
    start: ({ items }) => (trades.value = items),
    apply({ type, data }) {
      if (type === "trade" && data.market === market)
        trades.value = merged(trades.value, data).slice(0, TRADES);
    },
  });
}
