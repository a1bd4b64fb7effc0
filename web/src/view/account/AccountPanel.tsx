import { useSignal } from "@preact/signals";
import { openOrders } from "../../state/account/account.ts";
import { trader } from "../../state/session/session.ts";
import { Empty, Segments } from "../common/controls.tsx";
import { ExportDialog } from "./ExportDialog.tsx";
import { Balances, Swaps, TotalValue, Transfers } from "./fundTables.tsx";
import { CancelAllButton, Fills, OpenOrders, PastOrders } from "./orderTables.tsx";
import { transfer, TransferDialog } from "./TransferDialog.tsx";

const TABS = {
  Balances: { View: Balances, history: undefined },
  "Open orders": { View: OpenOrders, history: undefined },
  "Order history": { View: PastOrders, history: "orders" },
  Fills: { View: Fills, history: "fills" },
  Swaps: { View: Swaps, history: "swaps" },
  Transfers: { View: Transfers, history: "transfers" },
} as const;
type Tab = keyof typeof TABS;

export function AccountPanel() {
  const tab = useSignal<Tab>("Balances");
  const { View, history } = TABS[tab.value];
  const exporting = useSignal<string>();
  const account = trader.value;
  const open = openOrders.value?.length;
  return (
    <section class="panel account" aria-label="Your account" tabIndex={-1}>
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
        {tab.value === "Balances" && <TotalValue />}
        {tab.value === "Open orders" && <CancelAllButton />}
        {account && history && (
          <button type="button" class="text" onClick={() => (exporting.value = account)}>
            Export CSV
          </button>
        )}
      </div>
      {account ? (
        <View key={account} />
      ) : (
        <Empty>Connect a wallet to see your {tab.value.toLowerCase()}.</Empty>
      )}
      {account && history && exporting.value === account && (
        <ExportDialog account={account} kind={history} onClose={() => (exporting.value = undefined)} />
      )}
      {transfer.value && <TransferDialog {...transfer.value} />}
    </section>
  );
}
