// Retries reads that fail for no known reason, since each provider words its throttling in its own way.

import { custom, withTimeout, type Transport } from "viem";
import { isFinal } from "./errors.ts";

/** The waits between tries, some 20 seconds in all. */
const RETRY_DELAYS_MS = [100, 200, 400, 800, 1_600, 3_200, 3_200, 3_200, 3_200, 3_200];

/** How long a read may take, with all its tries. A wallet whose node hangs would never answer. */
const READ_TIMEOUT_MS = 40_000;

const READS = /^eth_(get[A-Z].*|blockNumber|call|chainId|estimateGas|gasPrice)$/;

/**
 * Returns a transport that retries failed reads. Anything but a read is asked once: a second try could prompt
 * twice, or send twice.
 */
export function withRetries(
  transport: Transport,
  delays = RETRY_DELAYS_MS,
  timeoutMs = READ_TIMEOUT_MS,
): Transport {
  return (options) => {
    const node = transport(options);
    const request = (call: Parameters<typeof node.request>[0]) => {
      const ask = () => node.request(call, { retryCount: 0 });
      if (!READS.test(call.method)) return ask();
      const errorInstance = new Error("The node timed out.");
      return withTimeout(() => retry(ask, delays), { timeout: timeoutMs, errorInstance });
    };
    return custom({ request }, { retryCount: 0 })(options);
  };
}

/** Asks again after each of the delays, until it gets an answer or an error that is final. */
export async function retry<Answer>(ask: () => Promise<Answer>, delays = RETRY_DELAYS_MS): Promise<Answer> {
  for (const milliseconds of delays) {
    try {
      return await ask();
    } catch (error) {
      if (isFinal(error)) throw error;
    }
    await sleep(milliseconds);
  }
  return ask();
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
