import { SIGNATURE_PROBLEMS } from "../../protocol/relay.ts";
import { tasks } from "../../state/activity.ts";
import { chooseRoute, route } from "../../state/trading/submit.ts";
import { CANNOT_SIGN } from "../../wallet/provider.ts";

const REASONS: (string | undefined)[] = [CANNOT_SIGN, ...Object.values(SIGNATURE_PROBLEMS)];

/** Offers the routes that work, after the wallet's own signature did not. */
export function WalletNotice() {
  if (route.value !== "gasless" || !REASONS.includes(tasks.value[0]?.note)) return null;
  return (
    <aside class="notice" aria-label="About your wallet">
      <p>Your wallet could not sign that gasless request. These routes need no signature from it.</p>
      <button type="button" onClick={() => chooseRoute("transaction")}>
        Use transactions
      </button>
      <button type="button" onClick={() => chooseRoute("one-click")}>
        Use one-click
      </button>
    </aside>
  );
}
