// The parts of version 1's ABIs that the page uses. tests/web/test_sources.py checks them against that release.

import { parseAbi } from "viem";

export const Sequencer = parseAbi([
  "struct Instruction { uint8 action; bytes32 pair; bool isAsk; uint256 price; uint256 amount; uint256 stopPrice; uint256 expiry; uint8 stp; uint256 levels; uint256 orderId; uint256 clientId; }",
  "function submit(Instruction[] instructions) returns (uint256 firstRequestId)",
  "event RequestQueued(uint256 indexed requestId, address indexed trader, uint256 request)",
  "error UnknownMarket(bytes32 pair)",
  "error CancelOnly(bytes32 pair)",
  "error PriceOffTick(uint256 price, uint256 tick)",
  "error AmountOffLot(uint256 amount, uint256 lot)",
  "error PriceTooLarge(uint256 price, uint256 maxPrice)",
  "error AmountTooLarge(uint256 amount, uint256 maxAmount)",
  "error BelowMinNotional(uint256 notional, uint256 minNotional)",
  "error AboveMaxNotional(uint256 notional, uint256 maxNotional)",
  "error InvalidExpiry(uint256 expiry, uint256 blockTime)",
  "error QueueFull(uint256 limit)",
  "error UnknownOrder(uint256 orderId)",
  "error NotOrderOwner(uint256 orderId)",
  "error UnexpectedField()",
  "error ZeroAmount()",
]);

export const Account = parseAbi([
  "function deposit(address token, uint256 amount)",
  "function withdraw(address token, uint256 amount)",
  "error TokenNotListed(address token)",
  "error InsufficientBalance(address token, uint256 needed, uint256 available)",
  "error DepositTooLarge(uint256 room)",
  "error SafeERC20FailedOperation(address token)",
]);

export const Lens = parseAbi([
  "struct OrderInfo { uint256 id; uint8 status; address trader; bytes32 pair; uint8 action; bool isAsk; uint256 price; uint256 remaining; uint256 stopPrice; uint256 expiry; uint8 stp; }",
  "function getOrders(uint256[] orderIds) view returns (OrderInfo[] orders)",
]);

export const Gateway = parseAbi(["function setDelegate(address delegate, uint256 expiry)"]);
