import { useSignal, useSignalEffect } from "@preact/signals";
import type { Market } from "../../api/models.ts";
import { draft } from "../../state/trading/draft.ts";
import { Segments } from "../common/controls.tsx";
import { OrderForm } from "./OrderForm.tsx";
import { SwapForm } from "./SwapForm.tsx";

/** Where a trade is written: an order from the vault, or a swap from the wallet. */
export function Ticket({ market }: { market: Market }) {
  const tab = useSignal<"order" | "swap">("order");
  // A click on the book gives the order its price.
  useSignalEffect(() => {
    if (draft.value.price) tab.value = "order";
  });
  return (
    <div class="panel ticket">
      <div class="heading">
        <Segments
          label="Trade by"
          look="tabs"
          value={tab.value}
          options={[
            ["order", "Order"],
            ["swap", "Swap"],
          ]}
          onChoose={(chosen) => (tab.value = chosen)}
        />
      </div>
      {/* Hidden and not removed, so that it keeps its settings. */}
      <div hidden={tab.value !== "order"}>
        <OrderForm market={market} />
      </div>
      {tab.value === "swap" && <SwapForm key={market.id} market={market} />}
    </div>
  );
}
