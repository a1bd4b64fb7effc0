/** The expiries that the form offers, in seconds from when the order is sent. */
export const LIFETIMES = [
  [0, "Never"],
  [60, "In 1 minute"],
  [600, "In 10 minutes"],
  [3_600, "In 1 hour"],
  [86_400, "In 1 day"],
  [604_800, "In 1 week"],
  [2_592_000, "In 30 days"],
] as const;

export function describeLifetime(seconds: number): string {
  return LIFETIMES.find(([offered]) => offered === seconds)?.[1] ?? `In ${seconds} seconds`;
}
