// Providers throttle in words of their own, so a read that fails for no known reason is tried again.

import { custom, type Transport } from "viem";
import { isFinal } from "./errors.ts";

/** Some 20 seconds in all. */
const PAUSES_MS = [100, 200, 400, 800, 1_600, 3_200, 3_200, 3_200, 3_200, 3_200];

const READS = /^eth_(get[A-Z].*|blockNumber|call|chainId|estimateGas|gasPrice)$/;

/** Anything but a read is asked once: a second try could prompt twice, or send twice. */
export function patient(transport: Transport, pauses = PAUSES_MS): Transport {
  return (options) => {
    const node = transport(options);
    const request = (call: Parameters<typeof node.request>[0]) =>
      persist(() => node.request(call, { retryCount: 0 }), READS.test(call.method) ? pauses : []);
    return custom({ request }, { retryCount: 0 })(options);
  };
}

export async function persist<Answer>(ask: () => Promise<Answer>, pauses = PAUSES_MS): Promise<Answer> {
  for (const milliseconds of pauses) {
    try {
      return await ask();
    } catch (error) {
      if (isFinal(error)) throw error;
    }
    await pause(milliseconds);
  }
  return ask();
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
