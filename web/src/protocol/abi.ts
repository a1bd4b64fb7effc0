// The parts of the ABIs that the page uses. tests/web/test_sources.py holds them to the compiled contracts.

import { parseAbi } from "viem";

export const Sequencer = parseAbi([
  "struct Instruction { uint8 action; bytes32 pair; bool isAsk; uint256 price; uint256 amount; uint256 stopPrice; uint256 expiry; uint8 stp; uint256 levels; uint256 orderId; uint256 clientId; }",
  "struct InstructionV2 { uint8 action; bytes32 pair; bool isAsk; uint256 price; uint256 amount; uint256 stopPrice; uint256 expiry; uint8 stp; uint256 levels; uint256 orderId; uint256 clientId; uint256 worstPrice; }",
  "function submit(Instruction[] instructions) returns (uint256 firstRequestId)",
  "function submitV2(InstructionV2[] instructions) returns (uint256 firstRequestId)",
  "function submitAndProcess(bytes instructions, uint256 maxSteps, uint256 minGas, uint256[] hints, address matcher) returns (uint256 firstRequestId, uint256 headId)",
  "function getQueueBounds() view returns (uint256 headId, uint256 nextId)",
  "event RequestQueued(uint256 indexed requestId, address indexed trader, uint256 request)",
  "error UnknownMarket(bytes32 pair)",
  "error CancelOnly(bytes32 pair)",
  "error MarketInAuction(bytes32 pair)",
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
  "error MalformedPacking()",
  "error TooLittleGas(uint256 minGas)",
  "error ChainDown()",
  "error ChainJustRestarted(uint256 resumesAt)",
  "error OwnerRequired()",
]);

export const OrderBook = parseAbi([
  "function processBounded(uint256 firstRequestId, uint256 count, uint256 maxSteps, uint256[] hints, address matcher) returns (uint256 processed)",
]);

export const Lens = parseAbi([
  "struct OrderInfo { uint256 id; uint8 status; address trader; bytes32 pair; uint8 action; bool isAsk; uint256 price; uint256 remaining; uint256 stopPrice; uint256 expiry; uint8 stp; }",
  "function getOrders(uint256[] orderIds) view returns (OrderInfo[] orders)",
  "function getHint(bytes32 pair, bool isAsk, bool stops, uint256 price, uint256 afterPrice, uint256 max) view returns (uint256 hint, bool done)",
]);

export const Account = parseAbi([
  "function deposit(address token, uint256 amount)",
  "function withdraw(address token, uint256 amount)",
  "function depositCoin(address token) payable",
  "function withdrawCoin(address token, uint256 amount, address to)",
  "error NotWrappedCoin(address token)",
  "error CoinRefused(address to)",
  "error TokenNotListed(address token)",
  "error InsufficientBalance(address token, uint256 needed, uint256 available)",
  "error DepositTooLarge(uint256 room)",
  "error SafeERC20FailedOperation(address token)",
]);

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

export const Gateway = parseAbi(["function setDelegate(address delegate, uint256 expiry)"]);

export const TestToken = parseAbi(["function mint(address to, uint256 amount)"]);
