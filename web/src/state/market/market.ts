// The chosen market: its book, its round, its trades and its last 24 hours. Undefined means still loading.

import { computed, effect, signal } from "@preact/signals";
import { bookAfter, isRunningOut, loadDepth } from "../../api/depth.ts";
import { get } from "../../api/http.ts";
import type { Depth, Page, Round, Ticker, Trade } from "../../api/models.ts";
import { follow, reconnect } from "../../api/stream.ts";
import type { Book } from "../../money/levels.ts";
import { hasAuctions } from "../../orders/auction.ts";
import { markets } from "../exchange.ts";
import { pollOrWarn } from "../polling.ts";
import { findBySymbol, mergeById } from "../records.ts";

const TRADES = 60;

const chosen = signal(marketInUrl());
const named = computed(() => findBySymbol(markets.value ?? [], chosen.value ?? ""));

export const market = computed(() => named.value ?? markets.value?.[0]);
export const symbol = computed(() => market.value?.symbol);
/** What the URL names, if this exchange has no such market. */
export const unknownMarket = computed(() => (symbol.value && !named.value ? chosen.value : null));
export const book = signal<Book>();
const hasRounds = computed(() => market.value !== undefined && hasAuctions(market.value));
const latestRound = signal<Round>();
/** The auction's present round; undefined while it loads, and while the market trades continuously. */
export const round = computed(() =>
  latestRound.value?.status === "continuous" ? undefined : latestRound.value,
);
/** Whether all that an order is checked against has loaded. */
export const isLoaded = computed(() => Boolean(book.value && (latestRound.value ?? !hasRounds.value)));
export const trades = signal<Trade[]>();
export const ticker = signal<Ticker>();

export function chooseMarket(name: string): void {
  if (name !== chosen.peek()) history.pushState(null, "", urlFor(name));
  chosen.value = name;
}

function marketInUrl(): string | null {
  return new URLSearchParams(location.search).get("market");
}

function urlFor(name: string): URL {
  const url = new URL(location.href);
  url.searchParams.set("market", name);
  return url;
}

export function watchMarket(): void {
  addEventListener("popstate", () => (chosen.value = marketInUrl()));
  effect(() => {
    if (chosen.value || !symbol.value) return;
    history.replaceState(null, "", urlFor(symbol.value));
    chosen.value = symbol.value;
  });
  effect(() => {
    const name = symbol.value;
    book.value = latestRound.value = trades.value = ticker.value = undefined;
    if (name === undefined) return;
    const daily = pollOrWarn(
      () => get<Ticker>("ticker", { market: name }),
      (answer) => (ticker.value = answer),
    );
    const stops = [followBook(name), followTrades(name), daily.stop];
    if (hasRounds.value) stops.push(followRound(name));
    return () => stops.forEach((stop) => stop());
  });
}

function followBook(market: string): () => void {
  let sequence = 0;

  function change(before: Book | undefined, depth: Depth): void {
    sequence = depth.sequence ?? 0;
    book.value = bookAfter(before, depth);
    if (isRunningOut(book.value)) reconnect();
  }

  return follow({
    topic: { channel: "depth", market },
    load: () => loadDepth(market),
    start: (depth) => change(undefined, depth),
    apply({ type, data }) {
      if (type !== "depth" || data.market !== market || (data.sequence ?? 0) <= sequence) return;
      if (data.sequence === sequence + 1) change(book.value, data);
      else reconnect();
    },
  });
}

function followRound(market: string): () => void {
  return follow({
    topic: { channel: "round", market },
    load: () => get<Round>("round", { market }),
    start: (present) => (latestRound.value = present),
    apply({ type, data }) {
      if (type === "round" && data.market === market) latestRound.value = data;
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
        trades.value = mergeById(trades.value, data).slice(0, TRADES);
    },
  });
}
