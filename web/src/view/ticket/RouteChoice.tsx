import { useSignal } from "@preact/signals";
import { canProcess, deployment } from "../../state/exchange.ts";
import { grantTradingKey, revokeTradingKey, tradingKey } from "../../state/session/tradingKey.ts";
import { chooseInstant, chooseRoute, route, wantsInstant } from "../../state/trading/submit.ts";
import { Segments, Select } from "../common/controls.tsx";
import { dayAndTime } from "../common/format.ts";

const HINTS = {
  instant: "You pay the gas, and need no matcher.",
  transaction: "You pay gas to queue it for a matcher.",
  gasless: "You sign each request, and the relay pays its gas.",
  "one-click": "A key in this browser signs, with no prompts. It can trade all your funds, but not withdraw.",
};
const LIFETIMES = [
  [3_600, "1 hour"],
  [86_400, "1 day"],
  [604_800, "1 week"],
] as const;

export function RouteChoice() {
  const lifetime = useSignal<number>(86_400);
  const grant = tradingKey.value;
  const offersInstant = route.value === "transaction" && canProcess.value;
  return (
    <div class="stack route">
      {deployment.value?.relay && (
        <Segments
          label="Send as"
          look="segments"
          value={route.value}
          options={[
            ["transaction", "Transaction"],
            ["gasless", "Gasless"],
            ["one-click", "One-click"],
          ]}
          onChoose={chooseRoute}
        />
      )}
      {offersInstant && (
        <label class="check">
          <input
            type="checkbox"
            checked={wantsInstant.value}
            onChange={(event) => chooseInstant(event.currentTarget.checked)}
          />
          Match in the same transaction
        </label>
      )}
      <p class="hint">{HINTS[offersInstant && wantsInstant.value ? "instant" : route.value]}</p>
      {grant && (
        <div class="pair">
          <span>One-click key on until {dayAndTime(grant.expiry)}</span>
          <button type="button" class="text" onClick={() => void revokeTradingKey(grant.key)}>
            Revoke
          </button>
        </div>
      )}
      {!grant && route.value === "one-click" && (
        <div class="pair">
          <Select<number>
            label="Key lasts"
            value={lifetime.value}
            options={LIFETIMES}
            onChoose={(chosen) => (lifetime.value = chosen)}
          />
          <button type="button" onClick={() => void grantTradingKey(lifetime.value)}>
            Turn on
          </button>
        </div>
      )}
    </div>
  );
}
