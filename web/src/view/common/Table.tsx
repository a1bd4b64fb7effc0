import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { Empty, Loading } from "./controls.tsx";

export interface Column<Item> {
  name: string;
  cell: (item: Item) => ComponentChildren;
  isNumber?: boolean;
}

interface TableProps<Item> {
  label: string;
  columns: Column<Item>[];
  items: readonly Item[] | undefined;
  empty: string;
  rowClass?: (item: Item) => string;
  /** Goes below the last row, and scrolls with it. */
  children?: ComponentChildren;
}

export function Table<Item extends { id: number | string }>(props: TableProps<Item>) {
  const { label, columns, items, empty, rowClass, children } = props;
  if (!items) return <Loading />;
  if (!items.length) return <Empty>{empty}</Empty>;
  return (
    <div class="scroll" tabIndex={0} role="group" aria-label={label}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ name, isNumber }) => (
              <th key={name} scope="col" class={isNumber ? "number" : undefined}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <KeptRow key={item.id} item={item} columns={columns} look={rowClass?.(item)} />
          ))}
        </tbody>
      </table>
      {children}
    </div>
  );
}

interface RowProps<Item> {
  item: Item;
  columns: Column<Item>[];
  look: string | undefined;
}

/** A memoized row: with constant `columns`, a new row does not draw all the others again. */
function KeptRow<Item>(props: RowProps<Item>) {
  return useMemo(() => <Row {...props} />, [props.item, props.columns, props.look]);
}

function Row<Item>({ item, columns, look }: RowProps<Item>) {
  return (
    <tr class={look}>
      {columns.map(({ name, cell, isNumber }) => (
        <td key={name} data-name={name} class={isNumber ? "number" : undefined}>
          {cell(item)}
        </td>
      ))}
    </tr>
  );
}
