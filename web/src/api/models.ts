// What the page reads of /api/v1. Decimals are strings in human units, and times are Unix seconds.

import type { Address, Hex } from "viem";

export type Side = "buy" | "sell";

export interface Failure {
  code: string;
  message: string;
}

export interface Page<Item> {
  items: Item[];
  next: number | null;
}

export interface Deployment {
  chain_id: number;
  contracts: Record<"Sequencer" | "OrderBook" | "Account" | "Gateway" | "Lens", Address> & {
    Router?: Address;
  };
  /** The token that the chain's coin can stand in for. */
  wrapped_coin: Address | null;
  sandbox: boolean;
  relay: boolean;
  rpc_url: string | null;
  /** For a wallet that lacks the chain. */
  chain_name: string | null;
  public_rpc_url: string | null;
  coin_symbol: string | null;
  explorer_url: string | null;
  contracts_version: number;
  /** What this version does not protect. */
  warning: string | null;
}

export interface Token {
  symbol: string;
  address: Address;
  decimals: number;
}

export interface Market {
  symbol: string;
  id: Hex;
  base: Token;
  quote: Token;
  /** Amounts and prices count the base in 10 to this power tokens. Balances count single tokens. */
  base_exponent: number;
  /** The name of that unit. */
  base_unit: string;
  auction_seconds: number | null;
  opens_at: number | null;
  tick: string;
  lot: string;
  min_notional: string;
  max_notional: string | null;
  maker_fee_bps: number;
  taker_fee_bps: number;
  band_bps: number;
  cancel_only: boolean;
  mark_price: string | null;
  oracle_price: string | null;
}

export interface Depth extends Record<"bids" | "asks", { price: string; amount: string; orders: number }[]> {
  market: string;
  sequence: number;
}

export interface Round {
  market: string;
  status: "open" | "ended" | "clearing" | "continuous";
  end_time: number | null;
  /** At which it would clear now. */
  price: string | null;
  amount: string;
  /** The end of the round that an order queued now joins; null if it would trade continuously. */
  open_until: number | null;
}

export interface RoundPreview extends Pick<Round, "price" | "amount"> {
  /** Of the order that was asked about; null if the round takes no more. */
  filled: string | null;
  fills: { order_id: number; amount: string }[];
}

export interface Trade {
  id: number;
  time: number;
  market: string;
  side: Side;
  price: string;
  amount: string;
}

export interface Candle extends Record<
  "open" | "high" | "low" | "close" | "volume" | "quote_volume",
  string
> {
  time: number;
}

export interface Ticker {
  market: string;
  /** The chain's, for a block made now. */
  time: number;
  last: string | null;
  day: Candle | null;
}

interface Queued {
  id: number;
  time: number;
  transaction: Hex;
  trader: Address | null;
  type: string;
  price: string | null;
  amount: string | null;
  result: string | null;
}

export interface Order extends Queued {
  market: string;
  side: Side;
  status:
    "queued" | "waiting" | "open" | "partially_filled" | "filled" | "cancelled" | "expired" | "rejected";
  stop_price: string | null;
  worst_price: string | null;
  budget: string | null;
  expiry: number | null;
  stp: "cancel_maker" | "cancel_taker" | "cancel_both";
  levels: number | null;
  remaining: string;
  filled: string;
  cost: string;
  average_price: string | null;
}

export interface Amendment extends Queued {
  order_id: number | null;
}

export type Request = Order | Amendment;

export interface Queue {
  block: number;
  head_id: number;
  next_id: number;
  requests: Request[];
}

export interface Fill extends Trade {
  order_id: number;
  is_maker: boolean;
  fee: string;
  fee_token: string;
}

export interface Transfer {
  id: number;
  time: number;
  type: "deposit" | "withdrawal";
  token: string;
  amount: string;
}

export interface Balance extends Record<"available" | "locked" | "total" | "wallet", string> {
  token: string;
}

export interface Signing {
  /** A revocation raises it by up to 2^40, so it can outgrow a number. */
  epoch: number | string;
  delegate_expiry: number | null;
  time: number;
}

export interface Relayed {
  digest: Hex;
  status: "pending" | "queued" | "failed";
  error: Failure | null;
  requests: { request_id: number | null; error: Failure | null }[];
}

export type News =
  | { type: "depth"; data: Depth }
  | { type: "round"; data: Round }
  | { type: "trade"; data: Trade }
  | { type: "candle"; data: Candle; market: string; interval: string }
  | { type: "queue"; data: Queue }
  | { type: "order"; data: Order; account: Address }
  | { type: "amendment"; data: Amendment; account: Address }
  | { type: "fill"; data: Fill; account: Address }
  | { type: "transfer"; data: Transfer; account: Address };
