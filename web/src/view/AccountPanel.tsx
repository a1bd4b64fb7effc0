import { useSignal } from "@preact/signals";
import { fills, HISTORY_SHOWN, openOrders, pastOrders, transfers } from "../state/account.ts";
import { trader } from "../state/session.ts";
import { Empty, Segments } from "./controls.tsx";
import { Balances, Transfers } from "./fundTables.tsx";
import { CancelAllButton, Fills, OpenOrders, PastOrders } from "./orderTables.tsx";
import { transfer, TransferDialog } from "./TransferDialog.tsx";

const TABS = {
  Balances: { View: Balances, history: undefined },
  "Open orders": { View: OpenOrders, history: undefined },
  "Order history": { View: PastOrders, history: pastOrders },
  Fills: { View: Fills, history: fills },
  Transfers: { View: Transfers, history: transfers },
};
type Tab = keyof typeof TABS;

export function AccountPanel() {
  const tab = useSignal<Tab>("Balances");
  const { View, history } = TABS[tab.value];
  const open = openOrders.value?.length;
  return (
    <section class="panel account" aria-label="Your account">
      <div class="heading">
        <Segments
          label="Account view"
          look="tabs"
          value={tab.value}
          options={(Object.keys(TABS) as Tab[]).map((name) => [
            name,
            name === "Open orders" && open ? `${name} (${open})` : name,
          ])}
          onChoose={(chosen) => (tab.value = chosen)}
        />
        {tab.value === "Open orders" && <CancelAllButton />}
        {history?.value?.length === HISTORY_SHOWN && <span class="muted">The latest {HISTORY_SHOWN}</span>}
      </div>
      {trader.value ? <View /> : <Empty>Connect a wallet to see your {tab.value.toLowerCase()}.</Empty>}
      {transfer.value && <TransferDialog {...transfer.value} />}
    </section>
  );
}
