import { useSignal } from "@preact/signals";
import { canProcess, deployment } from "../../state/exchange.ts";
import {
  grantTradingKey,
  isChangingKey,
  revokeTradingKey,
  tradingKey,
} from "../../state/session/tradingKey.ts";
import { chooseInstant, chooseRoute, route, wantsInstant } from "../../state/trading/route.ts";
import { Segments, Select, TaskButton } from "../common/controls.tsx";
import { formatMoment } from "../common/format.ts";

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
  const needsKey = !grant && route.value === "one-click";
  return (
    <div class={needsKey ? "stack route needs-key" : "stack route"}>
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
          <span>One-click key on until {formatMoment(grant.expiry)}</span>
          <TaskButton look="text" isBusy={isChangingKey.value} start={() => revokeTradingKey(grant.key)}>
            Revoke
          </TaskButton>
        </div>
      )}
      {needsKey && (
        <div class="pair">
          <Select<number>
            label="Key lasts"
            value={lifetime.value}
            options={LIFETIMES}
            onChoose={(chosen) => (lifetime.value = chosen)}
          />
          <TaskButton isBusy={isChangingKey.value} start={() => grantTradingKey(lifetime.value)}>
            Turn on
          </TaskButton>
        </div>
      )}
    </div>
  );
}
