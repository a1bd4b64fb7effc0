/** Newest first. A later copy of a record replaces the earlier. */
export function merged<Item extends { id: number }>(
  known: readonly Item[] | undefined,
  ...news: Item[]
): Item[] {
  const byId = new Map([...(known ?? []), ...news].map((item) => [item.id, item]));
  return [...byId.values()].sort((one, other) => other.id - one.id);
}
