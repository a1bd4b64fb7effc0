// Tells the book where each order that may rest belongs, which spares it a walk from the best price.
// A hint never changes an outcome: a missing or stale one only costs steps.

import type { Address, Hex } from "viem";
import { readContract } from "viem/actions";
import type { Market } from "../../../api/models.ts";
import { toUnits } from "../../../money/decimal.ts";
import { hasAuctions } from "../../../orders/auction.ts";
import {
  hasLimit,
  isMove,
  isStop,
  ORDER_TYPES,
  placesOrder,
  type Instruction,
} from "../../../orders/types.ts";
import type { Wallet } from "../../../wallet/client.ts";
import type { Venue } from "../../adapter.ts";
import { toStruct } from "../v1/instructions.ts";
import { readOrders } from "../v1/moves.ts";
import { Lens } from "./abi.ts";

/** The key of a request that the same call queues is this plus its place among them. */
const NEW_REQUEST = 2n << 40n;
const LEVELS_PER_SEARCH = 1_500n;
const STATUS = { queued: 1, open: 3, partiallyFilled: 4 };

type OrderFields = Pick<ReturnType<typeof toStruct>, "action" | "pair" | "isAsk" | "price" | "stopPrice">;

/** A price among one side's resting orders, or among its waiting stops. */
interface Place {
  pair: Hex;
  isAsk: boolean;
  stops: boolean;
  price: bigint;
  /** The level that a moved order comes from. */
  leaves?: bigint;
}

/**
 * Returns the hints for a call that processes the `waiting` requests, and then the instructions that it queues
 * itself.
 */
export async function readHints(
  venue: Venue,
  waiting: readonly bigint[],
  instructions: readonly Instruction[] = [],
): Promise<bigint[]> {
  const { wallet, contracts, markets } = venue;
  const moved = instructions.filter(({ action }) => isMove(action)).map(({ orderId = 0 }) => BigInt(orderId));
  const orders = await readOrders(venue, [...waiting, ...moved]);

  function placeOfNew(item: Instruction): Place | undefined {
    if (placesOrder(item.action)) return placeOf(toStruct(item), markets);
    if (!isMove(item.action)) return undefined;
    const order = orders.find(({ id }) => Number(id) === item.orderId);
    if (!order || !Object.values(STATUS).includes(order.status)) return undefined;
    return {
      pair: order.pair,
      isAsk: order.isAsk,
      stops: false,
      price: item.price ?? 0n,
      leaves: order.price,
    };
  }

  const queued = orders.slice(0, waiting.length).filter(({ status }) => status === STATUS.queued);
  const places = [
    ...queued.map((order) => [order.id, placeOf(order, markets)] as const),
    ...instructions.map((item, index) => [NEW_REQUEST + BigInt(index), placeOfNew(item)] as const),
  ];
  const hints = await Promise.all(
    places.map(async ([key, place]) => {
      const level = place && (await levelBefore(wallet, contracts.Lens, place));
      return level ? [(key << 128n) | level] : [];
    }),
  );
  return hints.flat();
}

/** Where an order would stay, if anywhere. A stop that the mark price has reached fires on arrival. */
function placeOf(order: OrderFields, markets: readonly Market[]): Place | undefined {
  const { pair, isAsk, price, stopPrice } = order;
  const [type, market] = [ORDER_TYPES[order.action], markets.find(({ id }) => id === pair)];
  if (!type || !market) return undefined;
  const mark = toUnits(market.mark_price ?? "0");
  if (isStop(type) && (!mark || (isAsk ? mark > stopPrice : mark < stopPrice))) {
    return { pair, isAsk, stops: true, price: stopPrice };
  }
  const rests = type === "ioc" ? hasAuctions(market) : hasLimit(type) && type !== "fok";
  return rests ? { pair, isAsk, stops: false, price } : undefined;
}

/** The level that the order would join or follow; zero at the best end. */
async function levelBefore(wallet: Wallet, lens: Address, place: Place): Promise<bigint> {
  const { pair, isAsk, stops, price, leaves } = place;
  let [level, isDone] = [0n, false];
  while (!isDone) {
    // The level to go on from may have been emptied meanwhile, and the order must not fail for that.
    [level, isDone] = await readContract(wallet, {
      abi: Lens,
      address: lens,
      functionName: "getHint",
      args: [pair, isAsk, stops, price, level, LEVELS_PER_SEARCH],
    }).catch(() => [level, true] as const);
  }
  // The order may be the last of its old level, which then goes with it.
  if (level !== leaves) return level;
  return level && levelBefore(wallet, lens, { pair, isAsk, stops, price: level + (isAsk ? -1n : 1n) });
}
