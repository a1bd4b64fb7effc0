import assert from "node:assert/strict";
import { test } from "node:test";
import { History, PAGE_ROWS, ROOM_WHILE_PAGING } from "./history.ts";

const downFrom = (first: number, count = first, step = 1) =>
  Array.from({ length: count }, (_, index) => first - step * index);

/** The server reads at once, and its answer comes after whatever the test does before it next awaits. */
async function opened(ids: number[]) {
  const server = { ids, isDown: false };
  const history = new History<{ id: number }>();
  history.open((count, before = Infinity) => {
    const found = server.ids.filter((id) => id < before).sort((one, other) => other - one);
    const page = found.slice(0, count).map((id) => ({ id }));
    return server.isDown ? Promise.reject(new Error("down")) : Promise.resolve(page);
  });
  (await history.reload())();
  const add = (...added: number[]) => {
    server.ids.push(...added);
    for (const id of added) history.add({ id });
  };
  const shown = () => history.rows.value?.map(({ id }) => id);
  const toStart = async () => {
    while (history.older.value !== "none") await history.showOlder();
    return shown();
  };
  return { server, history, add, shown, toStart };
}

void test("it pages to its start, and offers no empty page", async () => {
  for (const count of [0, 1, PAGE_ROWS, PAGE_ROWS + 1, 3 * PAGE_ROWS]) {
    const { history, toStart } = await opened(downFrom(count));
    assert.equal(history.older.value, count > PAGE_ROWS ? "some" : "none");
    assert.deepEqual(await toStart(), downFrom(count));
  }
});

void test("live rows push old ones out, and paging brings those back", async () => {
  const { history, add, shown, toStart } = await opened([]);
  add(...downFrom(200).reverse());
  assert.deepEqual(shown(), downFrom(200, PAGE_ROWS));
  assert.deepEqual(await toStart(), downFrom(200));
  add(201);
  assert.deepEqual(shown(), downFrom(201));
  add(...downFrom(1_000, 799).reverse());
  assert.deepEqual(shown(), downFrom(1_000, 200 + ROOM_WHILE_PAGING));
  history.rewind();
  assert.deepEqual(shown(), downFrom(1_000, PAGE_ROWS));
  assert.deepEqual(await toStart(), downFrom(1_000));
});

void test("an old order that finishes is neither lost nor makes a gap, also while its page is on the way", async () => {
  const { server, history, add, shown, toStart } = await opened(downFrom(400, 200, 2));
  add(1);
  assert.deepEqual(shown(), downFrom(400, PAGE_ROWS, 2));
  const paging = history.showOlder();
  add(3, 299, 401);
  await paging;
  assert.ok(shown()?.includes(299));
  assert.deepEqual(
    await toStart(),
    server.ids.sort((one, other) => other - one),
  );
});

void test("after a reorg it is as long as it was, and drops a page of the old chain", async () => {
  const { server, history, shown } = await opened(downFrom(300));
  await history.showOlder();
  server.ids = downFrom(280);
  const replace = await history.reload();
  const paging = history.showOlder();
  replace();
  await paging;
  assert.deepEqual(shown(), downFrom(280, 2 * PAGE_ROWS));
  assert.equal(history.older.value, "some");
});

void test("a page of the last account is dropped", async () => {
  const { history, shown } = await opened(downFrom(300));
  const paging = history.showOlder();
  history.open(undefined);
  await paging;
  assert.deepEqual([shown(), history.older.value], [undefined, "none"]);
});

void test("a page that failed can be asked for again", async () => {
  const { server, history, toStart } = await opened(downFrom(70));
  server.isDown = true;
  await history.showOlder();
  assert.equal(history.older.value, "failed");
  server.isDown = false;
  assert.deepEqual(await toStart(), downFrom(70));
});
