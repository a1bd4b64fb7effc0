// The parts of version 2's ABIs that the page uses. tests/web/test_sources.py checks them against that release.

import { parseAbi } from "viem";
import * as v1 from "../v1/abi.ts";

export const Sequencer = [
  ...v1.Sequencer,
  ...parseAbi([
    "struct InstructionV2 { uint8 action; bytes32 pair; bool isAsk; uint256 price; uint256 amount; uint256 stopPrice; uint256 expiry; uint8 stp; uint256 levels; uint256 orderId; uint256 clientId; uint256 worstPrice; }",
    "function submitV2(InstructionV2[] instructions) returns (uint256 firstRequestId)",
    "function submitAndProcess(bytes instructions, uint256 maxSteps, uint256 minGas, uint256[] hints, address matcher) returns (uint256 firstRequestId, uint256 headId)",
    "error MarketInAuction(bytes32 pair)",
    "error MalformedPacking()",
    "error TooLittleGas(uint256 minGas)",
    "error ChainDown()",
    "error ChainJustRestarted(uint256 resumesAt)",
    "error OwnerRequired()",
    "function getQueueBounds() view returns (uint256 headId, uint256 nextId)",
  ]),
] as const;

export const OrderBook = parseAbi([
  "function processBounded(uint256 firstRequestId, uint256 count, uint256 maxSteps, uint256[] hints, address matcher) returns (uint256 processed)",
]);

export const Lens = [
  ...v1.Lens,
  ...parseAbi([
    "function getHint(bytes32 pair, bool isAsk, bool stops, uint256 price, uint256 afterPrice, uint256 max) view returns (uint256 hint, bool done)",
  ]),
] as const;

export const Account = [
  ...v1.Account,
  ...parseAbi([
    "function depositCoin(address token) payable",
    "function withdrawCoin(address token, uint256 amount, address to)",
    "error NotWrappedCoin(address token)",
    "error CoinRefused(address to)",
  ]),
] as const;

export const Router = parseAbi([
  "function account() view returns (address)",
  "function quoteExactIn(bytes32 pair, bool isAsk, uint256 amountIn) view returns (uint256 amountOut, uint256 amountUsed)",
  "function swapExactInWith(bytes32 pair, bool isAsk, uint256 amountIn, uint256 minAmountOut, address to, uint256 deadline, bool coinOut, uint256[] hints) payable returns (uint256 amountOut, uint256 amountUsed)",
  "event Swapped(bytes32 indexed pair, address indexed sender, address indexed to, bool isAsk, uint256 amountUsed, uint256 amountOut)",
  "error BelowMinAmountOut(uint256 amountOut, uint256 minAmountOut)",
  "error DeadlinePassed(uint256 deadline)",
  "error QueueTooBusy(uint256 waiting)",
  "error TooMuchWork(uint256 maxSteps)",
  "error SwapOutOfGas()",
  "error SwapTooSmall(uint256 minAmountIn)",
  "error ZeroAmount()",
]);

export const Gateway = v1.Gateway;
