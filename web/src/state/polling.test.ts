import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as settle } from "node:timers/promises";
import { overduePolls, pollOrWarn } from "./polling.ts";

test("a read that hangs or keeps failing is overdue within 15 s, until it is answered or stopped", async ({
  mock,
}) => {
  mock.timers.enable({ apis: ["setInterval", "setTimeout"] });
  Object.assign(globalThis, { document: new EventTarget() });
  let read: () => Promise<void> = () => Promise.resolve();
  const poller = pollOrWarn(
    () => read(),
    () => undefined,
  );
  async function overdueAfter(seconds: number): Promise<number> {
    for (let second = 0; second < seconds; second++) {
      await settle();
      mock.timers.tick(1_000);
    }
    await settle();
    return overduePolls.value;
  }
  assert.equal(await overdueAfter(20), 0);

  const waiting: (() => void)[] = [];
  read = () => new Promise((resolve) => waiting.push(resolve));
  assert.equal(await overdueAfter(14), 1);
  read = () => Promise.resolve();
  waiting.pop()?.();
  assert.equal(await overdueAfter(1), 0);

  read = () => Promise.reject(new Error("too frequent"));
  assert.deepEqual([await overdueAfter(6), await overdueAfter(8)], [0, 1]);
  poller.stop();
  assert.equal(await overdueAfter(20), 0);
});
