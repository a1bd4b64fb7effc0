const WIDTH = 10;
const SUFFIXES = ["", "", "M", "B", "T"];

/** Fits an amount with thousands separators into a narrow column. It cuts, so it never shows more than there is. */
export function brief(shown: string): string {
  if (shown.length <= WIDTH) return shown;
  const [first, second = "", ...rest] = shown.split(",");
  const suffix = SUFFIXES[rest.length + 1] ?? `e${3 * (rest.length + 1)}`;
  return suffix ? `${first ?? ""}.${second.slice(0, 2)}${suffix}` : shown.slice(0, WIDTH);
}
