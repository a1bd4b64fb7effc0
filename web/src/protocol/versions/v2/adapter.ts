// Version 2 of the contracts adds worst prices, matching in the trader's own transaction, the coin and swaps.

import { encodeFunctionData } from "viem";
import type { Deployment } from "../../../api/models.ts";
import { Refusal } from "../../../money/refusal.ts";
import type { Instruction } from "../../../orders/types.ts";
import type { Adapter } from "../../adapter.ts";
import { makeBundle } from "../../bundle.ts";
import { v1Adapter } from "../v1/adapter.ts";
import { hasWorstPrice } from "../v1/instructions.ts";
import { Account, Sequencer } from "./abi.ts";
import { planInstant, planProcessing } from "./instant.ts";
import { pack, REQUEST_FIELDS, toRequest, toStruct } from "./instructions.ts";
import { explainRevert } from "./reverts.ts";
import { routerAt } from "./swap.ts";

const NO_ROUTER = "This exchange has no Router, so it takes no swap. Deposit, and place an order.";

/** Returns version 2's adapter. It keeps version 1's forms, which are shorter, for all that they can express. */
export function v2Adapter(deployment: Deployment): Adapter {
  const { contracts, wrapped_coin: wrappedCoin } = deployment;
  const v1 = v1Adapter(deployment);

  function submit(instructions: readonly Instruction[]) {
    if (!hasWorstPrice(instructions)) return v1.submit(instructions);
    const data = encodeFunctionData({
      abi: Sequencer,
      functionName: "submitV2",
      args: [instructions.map(toStruct)],
    });
    return { to: contracts.Sequencer, data };
  }

  return {
    ...v1,
    policy: { hasWorstPrices: true, hasCappedFees: true, canProcess: true, wrappedCoin },
    submit,
    submitInstantly: (venue, instructions) =>
      planInstant(venue, instructions, { packed: pack(instructions), queueOnly: submit(instructions) }),
    processQueue: planProcessing,
    bundle(header, instructions) {
      if (!hasWorstPrice(instructions)) return v1.bundle(header, instructions);
      const signed = instructions.map(toRequest);
      const { typedData, body } = makeBundle(deployment, header, REQUEST_FIELDS, signed);
      // The relay has its own spelling of this one field.
      const requests = signed.map(({ worstPrice, ...rest }) => ({ ...rest, worst_price: worstPrice }));
      return { typedData, body: { ...body, requests } };
    },
    deposit(asset, units) {
      if (!asset.isCoin) return v1.deposit(asset, units);
      const data = encodeFunctionData({ abi: Account, functionName: "depositCoin", args: [asset.address] });
      return { to: contracts.Account, data, value: units };
    },
    withdraw(asset, units, trader) {
      if (!asset.isCoin) return v1.withdraw(asset, units, trader);
      const args = [asset.address, units, trader] as const;
      const data = encodeFunctionData({ abi: Account, functionName: "withdrawCoin", args });
      return { to: contracts.Account, data };
    },
    router: contracts.Router ? routerAt(contracts.Router) : new Refusal(NO_ROUTER),
    explainRevert,
  };
}
