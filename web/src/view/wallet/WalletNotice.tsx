import { GO_BY_WALLET, SIGNATURE_PROBLEMS } from "../../protocol/relay.ts";
import { tasks } from "../../state/activity.ts";
import { chooseRoute, route } from "../../state/trading/route.ts";
import { CANNOT_SIGN } from "../../wallet/provider.ts";

const REASONS: (string | undefined)[] = [CANNOT_SIGN, ...Object.values(SIGNATURE_PROBLEMS)];

/** Offers the routes that work, after the relay refused a request or the wallet's own signature did not do. */
export function WalletNotice() {
  const note = tasks.value[0]?.note;
  if (route.value !== "transaction" && note?.endsWith(GO_BY_WALLET)) {
    return (
      <aside class="notice" aria-label="About the relay">
        <p>The relay did not take that request. A transaction needs no relay: your wallet pays its gas.</p>
        <UseTransactions />
      </aside>
    );
  }
  if (route.value !== "gasless" || !REASONS.includes(note)) return null;
  return (
    <aside class="notice" aria-label="About your wallet">
      <p>Your wallet could not sign that gasless request. These routes need no signature from it.</p>
      <UseTransactions />
      <button type="button" onClick={() => chooseRoute("one-click")}>
        Use one-click
      </button>
    </aside>
  );
}

function UseTransactions() {
  return (
    <button type="button" onClick={() => chooseRoute("transaction")}>
      Use transactions
    </button>
  );
}
