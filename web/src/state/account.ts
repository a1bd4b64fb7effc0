// The connected trader's balances, orders and history. Undefined means still loading.

import { batch, computed, effect, signal } from "@preact/signals";
import type { Address } from "viem";
import { ApiRefusal, get, getAll } from "../api/http.ts";
import type { Balance, Fill, Order, Page, Request, Token, Transfer } from "../api/models.ts";
import { follow } from "../api/stream.ts";
import { markUndone, tasks } from "./activity.ts";
import { poll } from "./polling.ts";
import { merged } from "./records.ts";
import { trader } from "./session.ts";

export const HISTORY_SHOWN = 100;

export const balances = signal<Balance[]>();
export const requests = signal<Request[]>();
export const fills = signal<Fill[]>();
export const transfers = signal<Transfer[]>();

const orders = computed(() => requests.value?.filter(isOrder));
export const openOrders = computed(() => orders.value?.filter((order) => order.result === null));
export const pastOrders = computed(() =>
  orders.value?.filter((order) => order.result !== null).slice(0, HISTORY_SHOWN),
);

let balancePoller: ReturnType<typeof poll> | undefined;

export function isOrder(request: Request): request is Order {
  return "side" in request;
}

export function balanceOf(token: Token): Balance | undefined {
  return balances.value?.find((balance) => balance.token === token.symbol);
}

export function refreshBalances(): void {
  balancePoller?.refresh();
}

export function watchAccount(): void {
  effect(() => {
    const account = trader.value;
    balances.value = requests.value = fills.value = transfers.value = undefined;
    if (!account) return;
    const { stop } = (balancePoller = poll(
      () => get<Balance[]>(`accounts/${account}/balances`),
      (answer) => (balances.value = answer),
    ));
    const unfollow = followAccount(account);
    return () => {
      stop();
      unfollow();
    };
  });
}

function followAccount(account: Address): () => void {
  const latest = async <Item>(name: string, query = {}) =>
    (await get<Page<Item>>(`accounts/${account}/${name}`, { ...query, limit: HISTORY_SHOWN })).items;

  return follow({
    topic: { channel: "account", account },
    load: () =>
      Promise.all([
        getAll<Order>(`accounts/${account}/orders`, { status: "open" }),
        latest<Order>("orders", { status: "finished" }),
        loadTracked(account),
        latest<Fill>("fills"),
        latest<Transfer>("transfers"),
      ]),
    start: ([open, finished, tracked, filled, moved]) =>
      batch(() => {
        requests.value = merged(tracked, ...open, ...finished);
        fills.value = filled;
        transfers.value = moved;
      }),
    apply(news) {
      if (!("account" in news) || news.account !== account) return;
      if (news.type === "fill") fills.value = merged(fills.value, news.data).slice(0, HISTORY_SHOWN);
      else if (news.type === "transfer")
        transfers.value = merged(transfers.value, news.data).slice(0, HISTORY_SHOWN);
      else requests.value = merged(requests.value, news.data);
      refreshBalances();
    },
  });
}

/**
 * No list holds amendments, so those that ended while the stream was down are asked for one by one. A request
 * that the API once knew, and knows no more, was undone by a reorg.
 */
async function loadTracked(account: Address): Promise<Request[]> {
  const tracked = tasks.peek().flatMap((task) => task.request ?? []);
  const seen = (requests.peek() ?? []).filter(({ id }) => tracked.some((request) => request.id === id));
  const answers = await Promise.all(
    tracked.map(({ id, isOrder }) =>
      get<Request>(`${isOrder ? "orders" : "amendments"}/${id}`).catch((error: unknown) => {
        if (error instanceof ApiRefusal && error.code.startsWith("Unknown")) return [];
        throw error;
      }),
    ),
  );
  const found = answers.flat().filter((request) => request.trader === account);
  for (const { id, transaction } of seen) {
    if (!found.some((request) => request.id === id && request.transaction === transaction)) markUndone(id);
  }
  return found;
}
