import assert from "node:assert/strict";
import { test } from "node:test";
import type { Market } from "../../../api/models.ts";
import type { Instruction } from "../../../orders/types.ts";
import { packStructs, toStruct } from "./instructions.ts";

const pack = (instructions: Instruction[]) => packStructs(instructions.map(toStruct));

test("a packed instruction lists only its fields that are not zero, each in its fewest bytes", () => {
  const cancel = "01010a0a02012c00";
  assert.equal(pack([{ action: "cancel", orderId: 300 }]), `0x${cancel}`);
  const market = { id: `0x00${"ab".repeat(31)}` } as unknown as Market;
  assert.equal(
    pack([
      { action: "limit", market, side: "sell", price: 256n, amount: 15n, worstPrice: 1n },
      { action: "cancel", orderId: 300 },
    ]),
    `0x021f${"ab".repeat(31)}0301010402010005010f0c010100${cancel}`,
  );
});
