// Version 1 of the contracts: orders wait for a matcher, have no worst price, and are funded with tokens only.

import { encodeFunctionData, parseEventLogs } from "viem";
import type { Deployment } from "../../../api/models.ts";
import { Refusal } from "../../../money/refusal.ts";
import type { Asset } from "../../../orders/swapReview.ts";
import type { Instruction } from "../../../orders/types.ts";
import type { Adapter } from "../../adapter.ts";
import { makeBundle } from "../../bundle.ts";
import { Account, Gateway, Sequencer } from "./abi.ts";
import { hasWorstPrice, REQUEST_FIELDS, toRequest, toStruct } from "./instructions.ts";
import { guardMoves } from "./moves.ts";
import { explainRevert } from "./reverts.ts";

export function v1Adapter(deployment: Deployment): Adapter {
  const { contracts } = deployment;

  function submit(instructions: readonly Instruction[]) {
    checkEncodable(instructions);
    const data = encodeFunctionData({
      abi: Sequencer,
      functionName: "submit",
      args: [instructions.map(toStruct)],
    });
    return { to: contracts.Sequencer, data };
  }

  function transfer(functionName: "deposit" | "withdraw", asset: Asset, units: bigint) {
    if (asset.isCoin) throw unsupported("take only tokens.");
    const data = encodeFunctionData({ abi: Account, functionName, args: [asset.address, units] });
    return { to: contracts.Account, data };
  }

  return {
    policy: {
      hasWorstPrices: false,
      hasCappedFees: false,
      canProcess: false,
      canReplace: false,
      hasVoidOrders: false,
      wrappedCoin: null,
    },
    guardMoves,
    submit,
    submitInstantly: (_, instructions) => Promise.resolve(instructions).then(submit),
    processQueue: () => Promise.reject(unsupported("need a matcher.")),
    queuedIds: (logs) => parseEventLogs({ abi: Sequencer, logs }).map((log) => Number(log.args.requestId)),
    bundle(header, instructions) {
      checkEncodable(instructions);
      return makeBundle(deployment, header, REQUEST_FIELDS, instructions.map(toRequest));
    },
    setDelegate: (key, expiry) => ({
      to: contracts.Gateway,
      data: encodeFunctionData({ abi: Gateway, args: [key, BigInt(expiry)] }),
    }),
    deposit: (asset, units) => transfer("deposit", asset, units),
    withdraw: (asset, units) => transfer("withdraw", asset, units),
    router: unsupported("take no swap. Deposit, and place an order."),
    explainRevert,
  };
}

/** Refuses a worst price, since leaving it out would let the order trade at any price. */
function checkEncodable(instructions: readonly Instruction[]): void {
  if (hasWorstPrice(instructions)) throw unsupported("take no worst price.");
}

function unsupported(reason: string): Refusal {
  return new Refusal(`These are version 1 contracts, which ${reason}`);
}
