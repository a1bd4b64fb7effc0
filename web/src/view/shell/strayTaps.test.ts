import assert from "node:assert/strict";
import { test } from "node:test";
import { isStray } from "./strayTaps.ts";

test("a tap is stray only if it soon lands on another button in the same place", () => {
  const first = { target: "Cancel 1", x: 100, y: 100, ms: 0 };
  const second = { target: "Cancel 2", x: 104, y: 97, ms: 300 };
  assert.ok(isStray(second, first));
  for (const change of [{ target: first.target }, { ms: 1_000 }, { y: 130 }]) {
    assert.ok(!isStray({ ...second, ...change }, first));
  }
});
