// The parts of version 3's ABIs that the page uses. tests/web/test_sources.py checks them against the contracts.

import { parseAbi } from "viem";
import * as v2 from "../v2/abi.ts";

export const Sequencer = [
  ...v2.Sequencer,
  ...parseAbi([
    "error OrderMismatch(uint256 orderId, bytes32 pair, bool isAsk)",
    "error PlacementSkipped(uint256 clientId)",
  ]),
] as const;

export { Account, Gateway, Lens, OrderBook, Router } from "../v2/abi.ts";
