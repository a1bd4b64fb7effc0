import type { ComponentChildren } from "preact";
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
}

export function Table<Item extends { id: number | string }>(props: TableProps<Item>) {
  const { label, columns, items, empty, rowClass } = props;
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
            <tr key={item.id} class={rowClass?.(item)}>
              {columns.map(({ name, cell, isNumber }) => (
                <td key={name} data-name={name} class={isNumber ? "number" : undefined}>
                  {cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
