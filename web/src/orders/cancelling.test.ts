import assert from "node:assert/strict";
import { test } from "node:test";
import type { Order } from "../api/models.ts";
import { planCancelAll } from "./cancelling.ts";

function plan(count: number, canVoid: boolean, areVoid = false) {
  const orders = Array.from({ length: count }, (_, index) => ({ id: count - index, void: areVoid }) as Order);
  const { label, title, instructions } = planCancelAll(orders, canVoid);
  return [label, title, instructions[0]?.action, instructions.length];
}

test("cancelling all voids first, and so stops more orders than one bundle can remove", () => {
  assert.deepEqual(plan(3, true), ["Cancel all", "Cancel 3 orders", "void_all", 4]);
  assert.deepEqual(plan(100, true), [
    "Cancel all",
    "Void 100 orders, and remove the newest 99",
    "void_all",
    100,
  ]);
});

test("orders that are void already are only removed", () => {
  assert.deepEqual(plan(3, true, true), ["Remove all", "Remove 3 orders", "cancel", 3]);
  assert.deepEqual(plan(101, true, true), ["Remove the newest 100", "Remove 100 orders", "cancel", 100]);
});

test("without void orders, the button promises only what one bundle holds", () => {
  assert.deepEqual(plan(100, false), ["Cancel all", "Cancel 100 orders", "cancel", 100]);
  assert.deepEqual(plan(101, false), ["Cancel the newest 100", "Cancel 100 orders", "cancel", 100]);
});
