import { connection } from "../../api/stream.ts";
import { trouble } from "../../state/health.ts";

const CONNECTION_LABELS = {
  connecting: "Connecting",
  live: "Live",
  delayed: "Delayed",
  lost: "Disconnected",
};

export function Footer() {
  const state = trouble.value && connection.value !== "lost" ? "delayed" : connection.value;
  return (
    <footer>
      <span role="status" aria-label="Connection" class={`link ${state}`}>
        {CONNECTION_LABELS[state]}
      </span>
      <span class="audit">The contracts have had no independent audit.</span>
      <span>Times are in UTC</span>
      <a href="docs">API</a>
      <a href="assets/licenses.txt">Licences</a>
      {/* The chart library's licence asks for this notice and link. */}
      <a href="https://www.tradingview.com/" rel="noreferrer">
        Lightweight Charts™ © TradingView, Inc.
      </a>
    </footer>
  );
}
