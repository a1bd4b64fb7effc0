/**
 * Returns the items whose symbol matches the text, with those that begin with it first. It ignores case and
 * separators, so "eth usd" finds WETH/USDC.
 */
export function search<Item extends { symbol: string }>(items: readonly Item[], typed: string): Item[] {
  const plain = (text: string) => text.toLowerCase().replace(/[\s/_-]+/g, "");
  const words = typed.split(/[\s/_-]+/).map(plain);
  const found = items.filter(({ symbol }) => words.every((word) => plain(symbol).includes(word)));
  const rank = ({ symbol }: Item) => Number(!plain(symbol).startsWith(plain(typed)));
  return found.sort((one, other) => rank(one) - rank(other));
}
