import type { OrderContext } from "../../orders/context.ts";
import { hasLimit } from "../../orders/types.ts";
import { substituteFor, takesSlippage } from "../../orders/worstPrice.ts";
import { draft, editDraft } from "../../state/trading/draft.ts";
import { NumberField } from "../common/controls.tsx";

const SUBSTITUTE_HINTS: Partial<Record<string, string>> = {
  ioc: "On these contracts it goes as immediate or cancel, with that limit.",
  stop_limit: "On these contracts it goes as a stop limit, so what does not fill waits at that price.",
};
const AUCTION_HINT = "In an auction it goes as immediate or cancel, with that limit.";

export function Slippage({ context }: { context: OrderContext }) {
  const { type, slippage } = draft.value;
  const { hasWorstPrices } = context;
  if (hasLimit(type)) return null;
  if (!takesSlippage(type, hasWorstPrices)) {
    return (
      <p class="warning">On these contracts this type has no worst price, and may trade at any price.</p>
    );
  }
  const hint = context.round ? AUCTION_HINT : SUBSTITUTE_HINTS[substituteFor(type, hasWorstPrices) ?? ""];
  return (
    <>
      <NumberField
        label="Slippage"
        unit="%"
        value={slippage}
        onType={(text) => editDraft({ slippage: text })}
      />
      {hint && <p class="hint">{hint}</p>}
    </>
  );
}
