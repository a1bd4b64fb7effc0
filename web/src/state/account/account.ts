// The connected trader's balances, orders and history. Undefined means still loading.

import { batch, computed, effect, signal } from "@preact/signals";
import type { Address } from "viem";
import { ApiRefusal, get, getRows } from "../../api/http.ts";
import type { Balance, Fill, Order, Request, Swap, Token, Transfer } from "../../api/models.ts";
import { follow } from "../../api/stream.ts";
import { announce, markUndone, tasks } from "../activity.ts";
import { markets } from "../exchange.ts";
import { poll, pollOrWarn } from "../polling.ts";
import { mergeById } from "../records.ts";
import { trader } from "../session/session.ts";
import { History } from "./history.ts";
import { valueBalances } from "./valuation.ts";

const FINISHED_KEPT = 100;
const BALANCES_MS = 500;
const RECOVERED_AT_ONCE = 20;

export const balances = signal<Balance[]>();
export const valuation = computed(
  () => balances.value && markets.value && valueBalances(balances.value, markets.value),
);
/** The trader's requests that are unfinished or that a task follows, and the newest of the rest. */
export const requests = signal<Request[]>();
export const openOrders = computed(() =>
  requests.value?.filter(isOrder).filter((order) => order.result === null),
);
export const histories = {
  orders: new History<Order>(),
  fills: new History<Fill>(),
  swaps: new History<Swap>(),
  transfers: new History<Transfer>(),
};

let balancePoller: ReturnType<typeof poll> | undefined;

export function isOrder(request: Request): request is Order {
  return "side" in request;
}

export function balanceOf(token: Token): Balance | undefined {
  return balances.value?.find((balance) => balance.token === token.symbol);
}

export function refreshBalances(): void {
  void balancePoller?.refresh();
}

export function watchAccount(): void {
  effect(() => {
    const account = trader.value;
    const reader = <Item>(name: string, query = {}) =>
      account &&
      ((count: number, before?: number) =>
        getRows<Item>(`accounts/${account}/${name}`, { ...query, ...(before && { before }) }, count));
    balances.value = requests.value = undefined;
    histories.orders.open(reader("orders", { status: "finished" }));
    histories.fills.open(reader("fills"));
    histories.swaps.open(reader("swaps"));
    histories.transfers.open(reader("transfers"));
    if (!account) return;
    const { stop } = (balancePoller = pollOrWarn(
      () => get<Balance[]>(`accounts/${account}/balances`),
      (answer) => (balances.value = answer),
    ));
    const stops = [stop, followAccount(account), recoverDropped(account)];
    return () => stops.forEach((end) => end());
  });
}

function followAccount(account: Address): () => void {
  const refreshSoon = throttled(refreshBalances, BALANCES_MS);
  return follow({
    topic: { channel: "account", account },
    load: () =>
      Promise.all([
        getRows<Order>(`accounts/${account}/orders`, { status: "open" }),
        loadTracked(account),
        Promise.all(Object.values(histories).map((history) => history.reload())),
      ]),
    start: ([open, tracked, replacements]) =>
      batch(() => {
        requests.value = mergeById(tracked, ...open);
        for (const replace of replacements) replace();
      }),
    apply(event) {
      if (!("account" in event) || event.account !== account) return;
      if (event.type === "fill") histories.fills.add(event.data);
      else if (event.type === "swap") histories.swaps.add(event.data);
      else if (event.type === "transfer") histories.transfers.add(event.data);
      else {
        if (event.type === "order") announceIfStopEnded(event.data);
        keep(event.data);
        if (event.type === "order" && event.data.result !== null) histories.orders.add(event.data);
      }
      refreshSoon();
    },
  });
}

/** A stop may end long after it was placed, and with nothing traded. */
function announceIfStopEnded(order: Order): void {
  const hasWaited = openOrders.peek()?.some(({ id, status }) => id === order.id && status !== "queued");
  if (hasWaited && order.stop_price && order.result !== null && order.result !== "cancelled") {
    announce(order, `Stop to ${order.side} ${order.market}`);
  }
}

function keep(request: Request): void {
  const tracked = new Set(tasks.peek().flatMap((task) => task.request?.ids ?? []));
  let room = FINISHED_KEPT;
  requests.value = mergeById(requests.peek(), request).filter(
    ({ id, result }) => result === null || tracked.has(id) || room-- > 0,
  );
}

/**
 * Fetches the finished requests that tasks follow and `requests` lacks, until it has them. A task may learn its
 * request's id only after the stream's event has been dropped.
 */
function recoverDropped(account: Address): () => void {
  const isLacking = ({ id }: { id: number }) => requests.peek()?.every((request) => request.id !== id);
  const followed = () =>
    tasks.peek().flatMap(({ request }) => request?.ids.map((id) => ({ id, isOrder: request.isOrder })) ?? []);
  const poller = poll(
    () => Promise.all(followed().filter(isLacking).slice(0, RECOVERED_AT_ONCE).map(findRequest)),
    (answers) => {
      for (const found of answers.flat().filter(isLacking)) {
        if (!isOwn(found, account)) markUndone(found.id);
        else if (found.result !== null) keep(found);
      }
    },
  );
  const stopWatching = effect(() => {
    if (tasks.value.some(({ request }) => request && isLacking(request))) void poller.refresh();
  });
  return () => [poller.stop, stopWatching].forEach((stop) => stop());
}

/** The contracts name no trader for an amendment of an order that had finished. */
function isOwn(request: Request, account: Address): boolean {
  return request.trader === account || (request.trader === null && request.type !== "clear");
}

/** Acts at once, and then at most once in `ms`, always after the last call. */
function throttled(act: () => void, ms: number): () => void {
  let state: "idle" | "resting" | "wanted" = "idle";
  const run = () => {
    state = "resting";
    act();
    setTimeout(() => (state === "wanted" ? run() : (state = "idle")), ms);
  };
  return () => (state === "idle" ? run() : void (state = "wanted"));
}

/** Returns the request as a list of one, or none if the API does not know it. */
async function findRequest({ id, isOrder }: { id: number; isOrder: boolean }): Promise<Request[]> {
  try {
    return [await get<Request>(`${isOrder ? "orders" : "amendments"}/${id}`)];
  } catch (error) {
    if (error instanceof ApiRefusal && error.code.startsWith("Unknown")) return [];
    throw error;
  }
}

/**
 * Fetches the requests that tasks follow. No list holds amendments, so those that ended while the stream was
 * down are asked for one by one. A request that the API once knew, and knows no more, was undone by a reorg.
 */
async function loadTracked(account: Address): Promise<Request[]> {
  const tracked = tasks.peek().flatMap((task) => task.request ?? []);
  const seen = (requests.peek() ?? []).filter(({ id }) => tracked.some((request) => request.id === id));
  const answers = await Promise.all(tracked.map(findRequest));
  const found = answers.flat().filter((request) => isOwn(request, account));
  for (const { id, transaction } of seen) {
    if (!found.some((request) => request.id === id && request.transaction === transaction)) markUndone(id);
  }
  return found;
}
