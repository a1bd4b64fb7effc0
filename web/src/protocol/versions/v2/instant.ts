// Makes the transactions that process the queue, so that a trader needs no matcher: their hints, steps and gas.

import { decodeFunctionResult, encodeFunctionData, zeroAddress, type Hex } from "viem";
import { call, readContract } from "viem/actions";
import { max, min } from "../../../money/decimal.ts";
import { hasAuctions } from "../../../orders/auction.ts";
import type { Instruction } from "../../../orders/types.ts";
import type { Call } from "../../../wallet/client.ts";
import { isNodeDown } from "../../../wallet/errors.ts";
import { chargesGasLimit, gasLimit, searchGasLimit, TRANSACTION_GAS_CAP } from "../../../wallet/gas.ts";
import type { Venue } from "../../adapter.ts";
import { OrderBook, Sequencer } from "./abi.ts";
import { readHints } from "./hints.ts";

/** The most waiting requests that one call here processes. Behind more than this, an order only queues. */
export const MAX_WAITING = 100;

// From contracts/lib/Steps.sol and ISequencer.submitAndProcess.
const MAX_STEPS = 13_375n;
const FIRST_MARKET_STEPS = 125n;
export const GAS_PER_STEP = 1_000n;
const PAUSE_GAS = 221_000n;
const MARGIN = { instruction: 10_000n, fundedByBook: 80_000n };
/** The first bound to try for each request: enough to cancel, rest, move, or fill one maker. */
const STEPS_PER_REQUEST = 110n;
/**
 * Steps added for a book that changes before the block: eight more makers, or two and the longest search for a
 * level.
 */
const SPARE_STEPS = 420n;
const GROWTH = 3n;

/** The same instructions in the two forms that a version's adapter gives them. */
interface Encoded {
  packed: Hex;
  /** Sent instead if the queue is too long to process. */
  queueOnly: Call;
}

/** The ids from the head of the queue on, up to one more than `MAX_WAITING`. */
export async function readWaiting({ wallet, contracts }: Venue): Promise<bigint[]> {
  const [head, next] = await readContract(wallet, {
    abi: Sequencer,
    address: contracts.Sequencer,
    functionName: "getQueueBounds",
  });
  const length = Math.min(Number(next - head), MAX_WAITING + 1);
  return Array.from({ length }, (_, index) => head + BigInt(index));
}

/** Queues the instructions, and processes them after whatever waits. It throws if they cannot be queued. */
export async function planInstant(
  venue: Venue,
  instructions: readonly Instruction[],
  encoded: Encoded,
): Promise<Call> {
  const { wallet, contracts } = venue;
  const waiting = await readWaiting(venue);
  if (waiting.length > MAX_WAITING) return encoded.queueOnly;
  const hints = await readHints(venue, waiting, instructions);

  // It holds for a wallet that sets its own limit, and would otherwise settle on enough to queue.
  // Where the whole limit is charged, it would cost more than most orders need.
  const minGas = (steps: bigint) => (chargesGasLimit(wallet) ? 0n : workGas(steps) / 2n);
  const within = (steps: bigint) => ({
    to: contracts.Sequencer,
    data: encodeFunctionData({
      abi: Sequencer,
      functionName: "submitAndProcess",
      args: [encoded.packed, steps, minGas(steps), hints, zeroAddress],
    }),
  });
  const finishes = (data: Hex) => {
    const [first, head] = decodeFunctionResult({ abi: Sequencer, functionName: "submitAndProcess", data });
    return head === first + BigInt(instructions.length);
  };
  const margin = instructions.reduce((sum, item) => sum + marginFor(item), 0n);
  const otherGas = (await gasLimit(wallet, within(1n), margin)) - minGas(1n);
  return findBound(venue, waiting.length + instructions.length, otherGas, within, finishes);
}

/** Processes the waiting requests up to `lastId`, or as many as one call can. Undefined if none is left. */
export async function planProcessing(
  venue: Venue,
  lastId: number,
  fokCheckSteps: bigint,
): Promise<Call | undefined> {
  const { wallet, contracts } = venue;
  const waiting = (await readWaiting(venue)).filter((id) => id <= lastId).slice(0, MAX_WAITING);
  const [head, count] = [waiting[0], BigInt(waiting.length)];
  if (head === undefined) return undefined;
  const hints = await readHints(venue, waiting);
  const within = (steps: bigint) => ({
    to: contracts.OrderBook,
    isAnonymous: true,
    data: encodeFunctionData({ abi: OrderBook, args: [head, count, steps, hints, zeroAddress] }),
  });
  const finishes = (data: Hex) => {
    const processed = decodeFunctionResult({ abi: OrderBook, data });
    return processed === count;
  };
  // Work that has begun goes on past the bound: a fill-or-kill order's check.
  const otherGas = await gasLimit(wallet, within(1n), fokCheckSteps * GAS_PER_STEP);
  return findBound(venue, waiting.length, otherGas, within, finishes);
}

/**
 * Returns the call with a bound on its steps that is enough to finish. It tries ever higher ones on the node,
 * since only that knows the makers and stops that will be met. Each has a gas limit at which the steps run out
 * first, so that no work is undone. Where the whole limit is charged, it is then cut to what the work needs.
 */
async function findBound(
  { wallet, markets }: Venue,
  requests: number,
  otherGas: bigint,
  within: (steps: bigint) => Call,
  finishes: (answer: Hex) => boolean,
): Promise<Call> {
  const room = (TRANSACTION_GAS_CAP - otherGas - PAUSE_GAS) / GAS_PER_STEP - FIRST_MARKET_STEPS;
  const upperBound = max(min(room, MAX_STEPS), 1n);
  const limited = (steps: bigint) => ({
    ...within(steps),
    gas: min(otherGas + workGas(steps) + PAUSE_GAS, TRANSACTION_GAS_CAP),
  });
  // Only the pending block shows the clearing of a round that has just ended.
  const blockTag = markets.some(hasAuctions) ? "pending" : "latest";
  const isFinishing = async (tried: Call) =>
    finishes((await call(wallet, { ...tried, blockTag })).data ?? "0x");
  for (let steps = STEPS_PER_REQUEST * BigInt(requests); steps < upperBound; steps *= GROWTH) {
    if (!(await isFinishing(limited(steps)))) continue;
    const found = limited(min(steps + SPARE_STEPS, upperBound));
    if (!chargesGasLimit(wallet)) return found;
    const isEnough = (gas: bigint) =>
      isFinishing({ ...found, gas }).catch((error: unknown) => {
        if (isNodeDown(error)) throw error;
        return false;
      });
    return { ...found, gas: await searchGasLimit(found.gas, isEnough) };
  }
  return limited(upperBound);
}

function workGas(steps: bigint): bigint {
  return (FIRST_MARKET_STEPS + steps) * GAS_PER_STEP;
}

/** How much more queueing it may cost in the block than in the estimate. */
function marginFor({ action, side, price }: Instruction): bigint {
  const isFundedByBook = side === "buy" && !price && action !== "market_budget";
  return MARGIN.instruction + (isFundedByBook ? MARGIN.fundedByBook : 0n);
}
