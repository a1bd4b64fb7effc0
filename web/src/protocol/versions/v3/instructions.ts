// Version 3's forms of an instruction: version 2's, with four more actions and an amount that may be negative.

import { isReplace, type Instruction } from "../../../orders/types.ts";
import * as v2 from "../v2/instructions.ts";

/** Their numbers in the contracts' enum. */
const NEW_ACTIONS: Partial<Record<Instruction["action"], number>> = {
  replace: 16,
  replace_post_only: 17,
  void_all: 18,
  cancel_after: 19,
};

/** Returns the Sequencer's struct, in which a change of size is in two's complement. */
export function toStruct(item: Instruction) {
  const action = NEW_ACTIONS[item.action];
  if (action === undefined) return v2.toStruct(item);
  const struct = v2.toStruct(withOldAction(item));
  return { ...struct, action, amount: BigInt.asUintN(256, struct.amount) };
}

/** Returns the EIP-712 `Request`, in which a change of size always has its sign. */
export function toRequest(item: Instruction) {
  const request = v2.toRequest(withOldAction(item));
  const grows = isReplace(item.action) && (item.amount ?? 0n) > 0n;
  return { ...request, action: item.action, amount: (grows ? "+" : "") + request.amount };
}

/** The other fields are written alike for every action, so any that version 2 knows will do. */
function withOldAction(item: Instruction): Instruction {
  return { ...item, action: "move" };
}
