import { signal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Fill, Order, Trade } from "../../api/models.ts";
import { formatDecimal } from "../../money/decimal.ts";
import { histories, openOrders } from "../../state/account/account.ts";
import { marketNamed } from "../../state/exchange.ts";
import { MAX_BUNDLE_SIZE, submit } from "../../state/trading/submit.ts";
import { capitalized, dayAndTime, formatAmount, formatPrice, formatRowTime } from "../common/format.ts";
import { priceOf, sizeOf, statusOf, typeName } from "../common/labels.ts";
import { Table, type Column } from "../common/Table.tsx";
import { MoveDialog, ReduceDialog } from "./AmendDialog.tsx";
import { HistoryTable } from "./HistoryTable.tsx";

const WHAT: Column<Pick<Trade, "market" | "side">>[] = [
  { name: "Market", cell: (item) => item.market },
  { name: "Side", cell: ({ side }) => <span class={side}>{capitalized(side)}</span> },
];

const ORDER: Column<Order>[] = [
  { name: "Id", cell: (order) => `#${order.id}` },
  ...WHAT,
  {
    name: "Type",
    cell: (order) => typeName(order) + (order.stop_price ? ` at ${formatDecimal(order.stop_price)}` : ""),
  },
  { name: "Price", isNumber: true, cell: priceOf },
];

const FILLED: Column<Order> = {
  name: "Filled",
  isNumber: true,
  cell: (order) => formatAmount(marketNamed(order.market), order.filled),
};

const amending = signal<{ order: Order; Form: typeof MoveDialog }>();

const OPEN: Column<Order>[] = [
  ...ORDER,
  {
    name: "Left",
    isNumber: true,
    cell: (order) =>
      order.budget ? sizeOf(order) : formatAmount(marketNamed(order.market), order.remaining),
  },
  FILLED,
  {
    name: "Status",
    cell: (order) => statusOf(order) + (order.expiry ? `, until ${dayAndTime(order.expiry)}` : ""),
  },
  {
    name: "Actions",
    isNumber: true,
    cell: (order) => (
      <span class="actions">
        {order.price &&
          order.status !== "waiting" &&
          action("Move", order, () => (amending.value = { order, Form: MoveDialog }))}
        {order.amount && action("Reduce", order, () => (amending.value = { order, Form: ReduceDialog }))}
        {action("Cancel", order, () => cancel(`Cancel #${order.id}`, [order]))}
      </span>
    ),
  },
];

const PAST: Column<Order>[] = [
  { name: "Placed", cell: formatRowTime },
  ...ORDER,
  { name: "Size", isNumber: true, cell: sizeOf },
  FILLED,
  {
    name: "Average",
    isNumber: true,
    cell: (order) => formatPrice(marketNamed(order.market), order.average_price),
  },
  { name: "Result", cell: statusOf },
];

const FILLS: Column<Fill>[] = [
  { name: "Time", cell: formatRowTime },
  { name: "Order", cell: (fill) => `#${fill.order_id}` },
  ...WHAT,
  { name: "Role", cell: (fill) => (fill.is_maker ? "Maker" : "Taker") },
  { name: "Price", isNumber: true, cell: (fill) => formatPrice(marketNamed(fill.market), fill.price) },
  { name: "Size", isNumber: true, cell: (fill) => formatAmount(marketNamed(fill.market), fill.amount) },
  { name: "Fee", isNumber: true, cell: (fill) => `${formatDecimal(fill.fee)} ${fill.fee_token}` },
];

export function OpenOrders() {
  useEffect(() => () => (amending.value = undefined), []);
  const market = marketNamed(amending.value?.order.market);
  return (
    <>
      <Table label="Open orders" items={openOrders.value} empty="You have no open orders." columns={OPEN} />
      {amending.value && market && (
        <amending.value.Form
          order={amending.value.order}
          market={market}
          onClose={() => (amending.value = undefined)}
        />
      )}
    </>
  );
}

export function CancelAllButton() {
  const open = openOrders.value ?? [];
  const orders = open.slice(0, MAX_BUNDLE_SIZE);
  if (open.length < 2) return null;
  return (
    <button type="button" class="text" onClick={() => void cancel(`Cancel ${orders.length} orders`, orders)}>
      {open.length > orders.length ? `Cancel the newest ${orders.length}` : "Cancel all"}
    </button>
  );
}

export function PastOrders() {
  const empty = "None of your orders has finished yet.";
  return <HistoryTable label="Order history" history={histories.orders} empty={empty} columns={PAST} />;
}

export function Fills() {
  const empty = "You have not traded yet.";
  return <HistoryTable label="Fills" history={histories.fills} empty={empty} columns={FILLS} />;
}

function action(verb: string, order: Order, act: () => unknown) {
  return (
    <button type="button" class="text" aria-label={`${verb} order ${order.id}`} onClick={act}>
      {verb}
    </button>
  );
}

function cancel(title: string, orders: readonly Order[]): Promise<boolean> {
  return submit(
    title,
    orders.map(({ id }) => ({ action: "cancel", orderId: id })),
  );
}
