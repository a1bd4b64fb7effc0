/** Merges records by their ids, newest first. A later copy of a record replaces the earlier. */
export function mergeById<Item extends { id: number }>(
  known: readonly Item[] | undefined,
  ...added: Item[]
): Item[] {
  const byId = new Map([...(known ?? []), ...added].map((item) => [item.id, item]));
  return [...byId.values()].sort((one, other) => other.id - one.id);
}
