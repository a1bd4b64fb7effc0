import { signal, useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import type { Switch } from "../../api/models.ts";
import { LIFETIMES } from "../../orders/lifetimes.ts";
import { trader } from "../../state/session/session.ts";
import { deadMansSwitch, setSwitch } from "../../state/trading/deadMansSwitch.ts";
import { Dialog, Select } from "../common/controls.tsx";
import { describeSwitch } from "../common/format.ts";

const NAME = "Dead man's switch";
const PERIODS = LIFETIMES.filter(([seconds]) => seconds);
const DEFAULT_SECONDS = 600;

const isOpen = signal(false);
const open = () => (isOpen.value = true);
const close = () => (isOpen.value = false);

export function SwitchButton() {
  if (!deadMansSwitch.value) return null;
  return (
    <p class="table-end">
      <button type="button" class="text" onClick={open}>
        {NAME}
      </button>
    </p>
  );
}

/** Tells of a switch that is armed or has fired, and holds the dialog that sets it. */
export function SwitchNotice() {
  const state = deadMansSwitch.value;
  useEffect(() => close, [trader.value]);
  if (!state) return null;
  return (
    <>
      {isOn(state) && (
        <aside class="notice" aria-label={NAME}>
          <p>{describeSwitch(state)}</p>
          <button type="button" onClick={open}>
            Change the switch
          </button>
        </aside>
      )}
      {isOpen.value && <SwitchDialog state={state} onClose={close} />}
    </>
  );
}

function isOn({ deadline, has_fired }: Switch): boolean {
  return has_fired || deadline !== null;
}

function SwitchDialog({ state, onClose }: { state: Switch; onClose: () => void }) {
  const period = useSignal<number>(DEFAULT_SECONDS);
  function send(seconds: number): void {
    void setSwitch(seconds);
    onClose();
  }
  return (
    <Dialog title={NAME} onClose={onClose}>
      <div class="stack">
        <p>{describeSwitch(state)}</p>
        <p class="hint">
          Unless it is renewed in time, your resting orders in every market become void, and cannot trade.
          Waiting stops are not affected. This page does not renew it by itself.
        </p>
        <Select
          label="Runs out"
          value={period.value}
          options={PERIODS}
          onChoose={(chosen) => (period.value = chosen)}
        />
        <div class={isOn(state) ? "choices" : "stack"}>
          {isOn(state) && (
            <button type="button" data-sends onClick={() => send(0)}>
              Turn off
            </button>
          )}
          <button type="button" class="primary" data-sends onClick={() => send(period.value)}>
            {isOn(state) && !state.has_fired ? "Renew" : "Set"}
          </button>
        </div>
      </div>
    </Dialog>
  );
}
