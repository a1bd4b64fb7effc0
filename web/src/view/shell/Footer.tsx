import { connection } from "../../api/stream.ts";

const CONNECTION_LABELS = { connecting: "Connecting", live: "Live", lost: "Disconnected" };

export function Footer() {
  return (
    <footer>
      <span role="status" aria-label="Connection" class={`link ${connection.value}`}>
        {CONNECTION_LABELS[connection.value]}
      </span>
      <span class="audit">The contracts have had no independent audit.</span>
      <a href="docs">API</a>
      <a href="assets/licenses.txt">Licences</a>
      {/* The chart library's licence asks for this notice and link. */}
      <a href="https://www.tradingview.com/" rel="noreferrer">
        Lightweight Charts™ © TradingView, Inc.
      </a>
    </footer>
  );
}
