/** Merges records by their ids, newest first. A later copy of a record replaces the earlier. */
export function mergeById<Item extends { id: number }>(
  known: readonly Item[] | undefined,
  ...added: Item[]
): Item[] {
  const byId = new Map([...(known ?? []), ...added].map((item) => [item.id, item]));
  return [...byId.values()].sort((one, other) => other.id - one.id);
}

/** Returns the item with just this symbol, or else the only one that has it in another case. */
export function findBySymbol<Item extends { symbol: string }>(
  items: readonly Item[],
  name: string,
): Item | undefined {
  const alike = items.filter(({ symbol }) => symbol.toLowerCase() === name.toLowerCase());
  return alike.length === 1 ? alike[0] : alike.find(({ symbol }) => symbol === name);
}
