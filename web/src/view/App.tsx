import { markets } from "../state/exchange.ts";
import { trouble } from "../state/health.ts";
import { chooseMarket, market, unknownMarket } from "../state/market/market.ts";
import { contractsWarning, dismissWarning } from "../state/warning.ts";
import { AccountPanel } from "./account/AccountPanel.tsx";
import { SwitchNotice } from "./account/DeadMansSwitch.tsx";
import { OrderBook } from "./book/OrderBook.tsx";
import { Trades } from "./book/Trades.tsx";
import { Chart } from "./chart/Chart.tsx";
import { Empty, Loading } from "./common/controls.tsx";
import { MarketBar } from "./markets/MarketBar.tsx";
import { Activity } from "./queue/Activity.tsx";
import { QueuePanel } from "./queue/QueuePanel.tsx";
import { Footer } from "./shell/Footer.tsx";
import { Header } from "./shell/Header.tsx";
import { pane, Panes, SkipToForm } from "./shell/Panes.tsx";
import { LeftInQueue } from "./ticket/LeftInQueue.tsx";
import { Ticket } from "./ticket/Ticket.tsx";
import { WalletNotice } from "./wallet/WalletNotice.tsx";

export function App() {
  const shown = market.value;
  return (
    <>
      {shown && <SkipToForm />}
      <Header />
      <WalletNotice />
      <SwitchNotice />
      {trouble.value && (
        <p role="alert" class="banner">
          {trouble.value} What you see may be out of date.
        </p>
      )}
      {contractsWarning.value && (
        <aside class="notice" aria-label="About these contracts">
          <p>{contractsWarning.value}</p>
          <button type="button" onClick={dismissWarning}>
            Dismiss
          </button>
        </aside>
      )}
      {shown && unknownMarket.value && (
        <aside class="notice" aria-label="About this link">
          <p>
            This exchange has no market {unknownMarket.value}. You are looking at {shown.symbol}.
          </p>
          <button type="button" onClick={() => chooseMarket(shown.symbol)}>
            Stay here
          </button>
        </aside>
      )}
      {shown ? (
        <main class={trouble.value ? "desk stale" : "desk"} data-pane={pane.value}>
          <MarketBar market={shown} />
          <Panes />
          <Chart market={shown} />
          <OrderBook key={shown.id} market={shown} />
          <Trades market={shown} />
          <div id="trade" class="side" tabIndex={-1}>
            <Ticket market={shown} />
            <LeftInQueue />
            <Activity />
          </div>
          <AccountPanel />
          <QueuePanel />
        </main>
      ) : (
        <main class="panel">
          {markets.value ? <Empty>This exchange has no market yet.</Empty> : <Loading />}
        </main>
      )}
      <Footer />
    </>
  );
}
