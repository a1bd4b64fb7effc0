/** An error whose message is written for the trader. */
export class Refusal extends Error {}

/** What `work` gives, or why it was refused. */
export function attempt<Value>(work: () => Value): Value | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
