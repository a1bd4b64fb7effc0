import assert from "node:assert/strict";
import { test } from "node:test";
import { parseExactly } from "./http.ts";

test("an epoch beyond a double's precision keeps its digits", () => {
  const parsed = parseExactly('{"epoch": 9007199254740993, "time": 1700000000}');
  assert.deepEqual(parsed, { epoch: "9007199254740993", time: 1_700_000_000 });
});
