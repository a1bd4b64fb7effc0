import { useEffect } from "preact/hooks";
import { formatDecimal } from "../../money/decimal.ts";
import { PAGE_ROWS, type History } from "../../state/account/history.ts";
import { Table, type Column } from "../common/Table.tsx";

interface HistoryTableProps<Item extends { id: number }> {
  label: string;
  history: History<Item>;
  columns: Column<Item>[];
  empty: string;
}

export function HistoryTable<Item extends { id: number }>({ history, ...table }: HistoryTableProps<Item>) {
  useEffect(() => () => history.rewind(), [history]);
  const older = history.older.value;
  const count = history.rows.value?.length ?? 0;
  const rows = `${formatDecimal(String(count))} rows`;
  return (
    <Table {...table} items={history.rows.value}>
      {(older !== "none" || count > PAGE_ROWS) && (
        <p class="table-end">
          <span class="muted">{older === "none" ? `All ${rows}` : `The latest ${rows}`}</span>
          {older === "failed" && (
            <span role="alert" class="sell">
              Older rows did not load.
            </span>
          )}
          {/* It stays at the start, and is never `disabled`, so that the keyboard keeps its place. */}
          <button
            type="button"
            class="text"
            aria-disabled={older === "none" || older === "loading"}
            onClick={() => void history.showOlder()}
          >
            {{ none: "Nothing older", loading: "Loading…", some: "Show older", failed: "Show older" }[older]}
          </button>
        </p>
      )}
    </Table>
  );
}
