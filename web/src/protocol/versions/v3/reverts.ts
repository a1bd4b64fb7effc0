// The errors that version 3 adds, in plain words.

import type { Hex } from "viem";
import type { Token } from "../../../api/models.ts";
import { otherOrder } from "../../../orders/refusals.ts";
import { decodeRevert } from "../v1/reverts.ts";
import { explainRevert as explainV2Revert } from "../v2/reverts.ts";
import { Sequencer } from "./abi.ts";

/** Returns a sentence for the trader, or undefined for an error that it does not know. */
export function explainRevert(data: Hex, tokens: readonly Token[]): string | undefined {
  const error = decodeRevert(Sequencer, data);
  switch (error?.errorName) {
    case "OrderMismatch":
      return otherOrder(error.args[0]);
    case "PlacementSkipped":
      return "The order that this would change was not placed.";
    default:
      return explainV2Revert(data, tokens);
  }
}
