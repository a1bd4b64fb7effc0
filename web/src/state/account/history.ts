// A list that takes live rows at its top, and pages back to its start.

import { batch, signal } from "@preact/signals";
import { mergeById } from "../records.ts";

export const PAGE_ROWS = 50;
/** Once someone has paged back, this many live rows may come before the oldest rows make way. */
export const ROOM_WHILE_PAGING = 500;

/** Reads `count` rows, newest first. It gives fewer only if there are no more. */
export type ReadRows<Item> = (count: number, before?: number) => Promise<Item[]>;

/** One of an account's lists, such as its fills. `rows` has no gaps: it holds every row from its oldest on. */
export class History<Item extends { id: number }> {
  readonly rows = signal<Item[]>();
  readonly older = signal<"none" | "some" | "loading" | "failed">("none");
  #read: ReadRows<Item> | undefined;
  #limit = PAGE_ROWS;
  /** The live rows since an older page was asked for. It may have been read before they came. */
  #meanwhile: Item[] | undefined;

  /** Empties it, for another account or for none. */
  open(read: ReadRows<Item> | undefined): void {
    this.#read = read;
    this.#limit = PAGE_ROWS;
    this.#meanwhile = this.rows.value = undefined;
    this.older.value = "none";
  }

  /** Reads again as far back as is shown. The function that it gives puts those rows in place of all others. */
  async reload(): Promise<() => void> {
    const count = Math.max(PAGE_ROWS, this.rows.peek()?.length ?? 0);
    const rows = (await this.#read?.(count + 1)) ?? [];
    return () => {
      this.#meanwhile = undefined;
      this.#show(rows.slice(0, count), rows.length > count);
    };
  }

  add(item: Item): void {
    this.#meanwhile?.push(item);
    this.#extend([item], this.rows.peek() ?? [], this.older.peek() !== "none");
  }

  async showOlder(): Promise<void> {
    const shown = this.rows.peek() ?? [];
    if (!this.#read || this.#meanwhile || this.older.peek() === "none") return;
    const meanwhile: Item[] = (this.#meanwhile = []);
    this.#limit = shown.length + PAGE_ROWS + ROOM_WHILE_PAGING;
    this.older.value = "loading";
    const page = await this.#read(PAGE_ROWS + 1, shown.at(-1)?.id).catch(() => undefined);
    if (this.#meanwhile !== meanwhile) return;
    this.#meanwhile = undefined;
    if (page) this.#extend(meanwhile, [...shown, ...page.slice(0, PAGE_ROWS)], page.length > PAGE_ROWS);
    else this.older.value = "failed";
  }

  /** Lets go of all but the first page. */
  rewind(): void {
    const rows = this.rows.peek();
    this.#limit = PAGE_ROWS;
    this.#meanwhile = undefined;
    if (rows) this.#show(rows, this.older.peek() !== "none");
  }

  /** An order may finish long after it was placed. Below the oldest row, it is left to its own page. */
  #extend(added: Item[], rows: Item[], hasOlder: boolean): void {
    const oldest = hasOlder ? (rows.at(-1)?.id ?? 0) : 0;
    this.#show(mergeById(rows, ...added.filter(({ id }) => id >= oldest)), hasOlder);
  }

  #show(rows: Item[], hasOlder: boolean): void {
    batch(() => {
      this.rows.value = rows.slice(0, this.#limit);
      if (!this.#meanwhile) this.older.value = hasOlder || rows.length > this.#limit ? "some" : "none";
    });
  }
}
