// What the funds in the vault are worth at the markets' mark prices.

import type { Balance, Market } from "../../api/models.ts";
import { ONE, placesOf, toUnits } from "../../money/decimal.ts";

export const VALUE_DECIMALS = 18;

type Priced = Pick<Market, "base" | "quote" | "base_exponent" | "mark_price">;
type Fraction = readonly [bigint, bigint];

export interface Valuation {
  /** The token that most markets are quoted in. */
  currency: string;
  total: bigint;
  byToken: Map<string, bigint>;
  /** Tokens that are held, and that no chain of mark prices leads to. `total` leaves them out. */
  unpriced: string[];
}

export function valueBalances(
  balances: readonly Pick<Balance, "token" | "total">[],
  markets: readonly Priced[],
): Valuation | undefined {
  const quotes = markets.map(({ quote }) => quote.symbol);
  const uses = (symbol: string) => quotes.filter((quote) => quote === symbol).length;
  const [currency] = [...new Set(quotes)].sort((one, other) => uses(other) - uses(one));
  if (currency === undefined) return undefined;

  const prices = pricesIn(currency, markets);
  const valuation: Valuation = { currency, total: 0n, byToken: new Map(), unpriced: [] };
  for (const { token, total } of balances) {
    const places = placesOf(total);
    const held = toUnits(total, places);
    const price = held ? prices.get(token) : ([0n, 1n] as const);
    if (price) {
      const value = (held * price[0] * 10n ** BigInt(VALUE_DECIMALS)) / (price[1] * 10n ** BigInt(places));
      valuation.byToken.set(token, value);
      valuation.total += value;
    } else valuation.unpriced.push(token);
  }
  return valuation;
}

/** Returns the price of one of each token in `currency`, through the fewest markets. */
function pricesIn(currency: string, markets: readonly Priced[]): Map<string, Fraction> {
  const prices = new Map<string, Fraction>([[currency, [1n, 1n]]]);
  // A map's iteration also reaches the entries that are added on the way.
  for (const [known, [above, below]] of prices) {
    for (const { base, quote, base_exponent, mark_price } of markets) {
      const mark = toUnits(mark_price ?? "0");
      const unit = ONE * 10n ** BigInt(base_exponent);
      if (mark && quote.symbol === known && !prices.has(base.symbol))
        prices.set(base.symbol, [above * mark, below * unit]);
      if (mark && base.symbol === known && !prices.has(quote.symbol))
        prices.set(quote.symbol, [above * unit, below * mark]);
    }
  }
  return prices;
}
