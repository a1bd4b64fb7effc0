import type { Request } from "../../api/models.ts";
import { formatDecimal } from "../../money/decimal.ts";
import { isOrder } from "../../state/account/account.ts";
import { marketNamed } from "../../state/exchange.ts";
import { symbol } from "../../state/market/market.ts";
import { positionOf, queue } from "../../state/queue.ts";
import { trader } from "../../state/session/session.ts";
import { capitalized, formatPrice, shortAddress } from "../common/format.ts";
import { sizeOf, typeName } from "../common/labels.ts";
import { Table } from "../common/Table.tsx";

export function QueuePanel() {
  const known = queue.value;
  const waiting = known?.requests.filter(positionOf).reverse() ?? [];
  const passed = known?.requests.filter((request) => !positionOf(request)) ?? [];
  return (
    <section class="panel queue" aria-label="Public queue">
      <div class="heading">
        <h2>Public queue</h2>
        {known && (
          <span class="muted">
            <strong>{formatDecimal(String(known.next_id - known.head_id))} waiting</strong> ·{" "}
            {formatDecimal(String(known.head_id - 1))} processed
          </span>
        )}
      </div>
      <p class="hint">No matcher can skip or reorder a request.</p>
      <Table
        label="Queued requests"
        items={known && [...waiting, ...passed]}
        empty="Nothing is waiting."
        rowClass={(request) => `${positionOf(request) ? "" : "passed"} ${isOwn(request) ? "own" : ""}`}
        columns={[
          { name: "Turn", cell: (request) => positionOf(request) ?? "Done" },
          { name: "Id", cell: (request) => `#${request.id}` },
          { name: "Request", cell: (request) => <Summary request={request} /> },
          {
            name: "Trader",
            isNumber: true,
            cell: (request) => (isOwn(request) ? "You" : request.trader ? shortAddress(request.trader) : "—"),
          },
        ]}
      />
    </section>
  );
}

function isOwn(request: Request): boolean {
  return request.trader === trader.value;
}

function Summary({ request }: { request: Request }) {
  if (!isOrder(request)) {
    return <>{request.order_id ? `${typeName(request)} #${request.order_id}` : typeName(request)}</>;
  }
  return (
    <>
      <span class={request.side}>{capitalized(request.side)}</span> {sizeOf(request)}
      {request.market !== symbol.value && ` ${request.market}`}
      {request.price && ` at ${formatPrice(marketNamed(request.market), request.price)}`}{" "}
      <span class="muted">{typeName(request)}</span>
    </>
  );
}
