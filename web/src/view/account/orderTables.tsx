import { signal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Fill, Order, Trade } from "../../api/models.ts";
import { formatDecimal, MAX_DECIMALS, toUnits } from "../../money/decimal.ts";
import { planCancelAll } from "../../orders/cancelling.ts";
import { isAmendable, isSameOrder } from "../../orders/outcome.ts";
import { histories, openOrders } from "../../state/account/account.ts";
import { hasVoidOrders, marketNamed } from "../../state/exchange.ts";
import { cancel, isCancelling, sendCancels } from "../../state/trading/cancels.ts";
import { TaskButton } from "../common/controls.tsx";
import { capitalized, formatAmount, formatMoment, formatPrice, formatRowTime } from "../common/format.ts";
import { isLapsed, priceOf, sizeOf, statusOf, typeName } from "../common/labels.ts";
import { Table, type Column } from "../common/Table.tsx";
import { MoveDialog, ReduceDialog } from "./AmendDialog.tsx";
import { SwitchButton } from "./DeadMansSwitch.tsx";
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
  { name: "Status", cell: openStatusOf },
  { name: "Actions", isNumber: true, cell: (order) => <Actions order={order} /> },
];

const PAST: Column<Order>[] = [
  { name: "Placed (UTC)", cell: formatRowTime },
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
  { name: "Time (UTC)", cell: formatRowTime },
  { name: "Order", cell: (fill) => `#${fill.order_id}` },
  ...WHAT,
  { name: "Role", cell: (fill) => (fill.is_maker ? "Maker" : "Taker") },
  { name: "Price", isNumber: true, cell: (fill) => formatPrice(marketNamed(fill.market), fill.price) },
  { name: "Size", isNumber: true, cell: (fill) => formatAmount(marketNamed(fill.market), fill.amount) },
  { name: "Fee", isNumber: true, cell: (fill) => `${formatDecimal(fill.fee)} ${fill.fee_token}` },
];

const FILLS_WITH_REBATES: Column<Fill>[] = [
  ...FILLS,
  {
    name: "Rebate",
    isNumber: true,
    cell: (fill) => (hasRebate(fill) ? `${formatDecimal(fill.rebate)} ${fill.rebate_token}` : "—"),
  },
];

export function OpenOrders() {
  useEffect(() => () => (amending.value = undefined), []);
  const clicked = amending.value?.order;
  const live = openOrders.value?.find((order) => clicked && isSameOrder(order, clicked));
  const market = marketNamed(clicked?.market);
  return (
    <>
      <Table label="Open orders" items={openOrders.value} empty="You have no open orders." columns={OPEN}>
        <SwitchButton />
      </Table>
      {amending.value && market && (
        <amending.value.Form
          order={live ?? amending.value.order}
          isOpen={live !== undefined && !isLapsed(live)}
          market={market}
          onClose={() => (amending.value = undefined)}
        />
      )}
    </>
  );
}

export function CancelAllButton() {
  const open = (openOrders.value ?? []).filter(canAmend);
  const left = open.filter((order) => !isCancelling(order));
  if (open.length < 2) return null;
  const plan = planCancelAll(left, hasVoidOrders.value);
  return (
    <TaskButton look="text" isBusy={!left.length} start={() => sendCancels(plan)}>
      {plan.label}
    </TaskButton>
  );
}

export function PastOrders() {
  const empty = "None of your orders has finished yet.";
  return <HistoryTable label="Order history" history={histories.orders} empty={empty} columns={PAST} />;
}

export function Fills() {
  const empty = "None of your orders has traded yet. Swaps have a list of their own.";
  const columns = histories.fills.rows.value?.some(hasRebate) ? FILLS_WITH_REBATES : FILLS;
  return <HistoryTable label="Fills" history={histories.fills} empty={empty} columns={columns} />;
}

function hasRebate({ rebate }: Fill): boolean {
  return toUnits(rebate, MAX_DECIMALS) > 0n;
}

function openStatusOf(order: Order): string {
  if (isCancelling(order)) return "Cancelling";
  return statusOf(order) + (order.expiry && !isLapsed(order) ? `, until ${formatMoment(order.expiry)}` : "");
}

function canAmend(order: Order): boolean {
  return isAmendable(order, marketNamed(order.market));
}

function Actions({ order }: { order: Order }) {
  if (!canAmend(order)) return <span class="muted">Too late to cancel</span>;
  const action = (verb: string, start: () => unknown) => (
    <TaskButton look="text" label={`${verb} order ${order.id}`} isBusy={isCancelling(order)} start={start}>
      {verb}
    </TaskButton>
  );
  const isLive = !isLapsed(order);
  return (
    <span class="actions">
      {isLive &&
        order.price &&
        order.status !== "waiting" &&
        action("Move", () => (amending.value = { order, Form: MoveDialog }))}
      {isLive && order.amount && action("Reduce", () => (amending.value = { order, Form: ReduceDialog }))}
      {action(order.void ? "Remove" : "Cancel", () => cancel(order))}
    </span>
  );
}
