import { useSignal } from "@preact/signals";
import { useId } from "preact/hooks";
import type { Address } from "viem";
import { getRows, urlOf } from "../../api/http.ts";
import { Refusal } from "../../money/refusal.ts";
import { markets } from "../../state/exchange.ts";
import { explain } from "../../wallet/errors.ts";
import { Dialog, Problem, Select } from "../common/controls.tsx";
import { capitalized, DAY_SECONDS } from "../common/format.ts";

const KINDS = ["orders", "fills", "swaps", "transfers"] as const;

export type Exported = (typeof KINDS)[number];

export function ExportDialog(props: { account: Address; kind: Exported; onClose: () => void }) {
  const kind = useSignal(props.kind);
  const market = useSignal("");
  const from = useSignal("");
  const to = useSignal("");
  const problem = useSignal<string>();
  const isAsking = useSignal(false);
  const hasMarket = kind.value !== "transfers";

  async function download(): Promise<void> {
    if (from.value && to.value && from.value > to.value)
      throw new Refusal("The first day is after the last.");
    const path = `accounts/${props.account}/${kind.value}`;
    const query = {
      ...(hasMarket && market.value && { market: market.value }),
      ...(from.value && { since: startOf(from.value) }),
      ...(to.value && { until: startOf(to.value) + DAY_SECONDS - 1 }),
    };
    // Asked first, since the browser would not say why a download was refused.
    if (!(await getRows(path, query, 1)).length) throw new Refusal(`There are no such ${kind.value}.`);
    // The browser streams it to disk, and marks it as failed if it breaks off.
    Object.assign(document.createElement("a"), {
      href: urlOf(`${path}.csv`, query).href,
      download: "",
    }).click();
  }

  function submit(event: Event): void {
    event.preventDefault();
    if (isAsking.value) return;
    isAsking.value = true;
    problem.value = undefined;
    void download()
      .then(props.onClose, (error: unknown) => (problem.value = explain(error)))
      .finally(() => (isAsking.value = false));
  }

  return (
    <Dialog title="Export as CSV" onClose={props.onClose}>
      <form class="stack" onSubmit={submit}>
        <Select
          label="History"
          value={kind.value}
          options={KINDS.map((name) => [name, capitalized(name)])}
          onChoose={(chosen) => (kind.value = chosen)}
        />
        {hasMarket && (
          <Select
            label="Market"
            value={market.value}
            options={[
              ["", "All markets"],
              ...(markets.value ?? []).map(({ id, symbol }) => [id, symbol] as const),
            ]}
            onChoose={(chosen) => (market.value = chosen)}
          />
        )}
        <DayField label="First day" onPick={(day) => (from.value = day)} />
        <DayField label="Last day" onPick={(day) => (to.value = day)} />
        <p class="hint">Leave the days empty for the whole history. Days and times are in UTC.</p>
        <Problem text={problem.value} />
        <button type="submit" class="primary">
          Download
        </button>
      </form>
    </Dialog>
  );
}

function DayField({ label, onPick }: { label: string; onPick: (day: string) => void }) {
  const id = useId();
  return (
    <div class="field day">
      <label for={id}>{label}</label>
      <input
        id={id}
        type="date"
        min="1970-01-01"
        max="9999-12-31"
        onInput={(event) => onPick(event.currentTarget.value)}
      />
    </div>
  );
}

function startOf(day: string): number {
  return Date.parse(`${day}T00:00:00Z`) / 1000;
}
