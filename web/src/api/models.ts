// Names for what /api/v1 answers. scripts/setup generates the types from the server's OpenAPI document.
// Decimals are strings in human units, and times are Unix seconds.

import type { Address, Hex } from "viem";
import type { components } from "../../generated/api.d.ts";

type Schemas = components["schemas"];

/** A row with some fields more exact than the document has them. Each must exist there, and fit. */
type Narrow<Row, Fields extends Partial<Row> & Record<Exclude<keyof Fields, keyof Row>, never>> = Omit<
  Row,
  keyof Fields
> &
  Fields;

export type Amendment = Schemas["Amendment"];
export type Balance = Schemas["Balance"];
export type Candle = Schemas["Candle"];
export type Depth = Schemas["Depth"];
export type Failure = Schemas["Error"];
export type Fill = Schemas["Fill"];
export type Relayed = Schemas["Relayed"];
export type Round = Schemas["Round"];
export type RoundPreview = Schemas["RoundPreview"];
export type Swap = Schemas["Swap"];
export type Switch = Schemas["Switch"];
export type Ticker = Schemas["Ticker"];
export type Trade = Schemas["Trade"];
export type Transfer = Schemas["Transfer"];
export type Side = Trade["side"];

export type Deployment = Narrow<
  Schemas["Deployment"],
  {
    contracts: Record<"Sequencer" | "OrderBook" | "Account" | "Gateway" | "Lens", Address> & {
      Router?: Address;
    };
    wrapped_coin: Address | null;
  }
>;
export type Token = Narrow<Schemas["Token"], { address: Address }>;
export type Market = Narrow<Schemas["Market"], { id: Hex; base: Token; quote: Token }>;
export type Order = Narrow<
  Schemas["Order"],
  { market: string; stp: "cancel_maker" | "cancel_taker" | "cancel_both" }
>;
export type Request = Order | Amendment;
export type Queue = Narrow<Schemas["Queue"], { requests: Request[] }>;

/** The document has one such schema for each kind of item. */
export type Page<Item> = Omit<Schemas["Page_Trade_"], "items"> & { items: Item[] };

/** A revocation raises the epoch by up to 2^40, so it can outgrow a number, and is then read as its digits. */
export type Signing = Omit<Schemas["Signing"], "epoch"> & { epoch: number | string };
