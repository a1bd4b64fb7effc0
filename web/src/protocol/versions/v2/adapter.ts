// Version 2 of the contracts adds worst prices, matching in the trader's own transaction, the coin and swaps.

import { encodeFunctionData } from "viem";
import type { Deployment } from "../../../api/models.ts";
import { Refusal } from "../../../money/refusal.ts";
import type { Instruction } from "../../../orders/types.ts";
import type { Adapter } from "../../adapter.ts";
import { makeBundle } from "../../bundle.ts";
import { v1Adapter } from "../v1/adapter.ts";
import { hasWorstPrice, REQUEST_FIELDS as V1_REQUEST_FIELDS } from "../v1/instructions.ts";
import { Account, Sequencer } from "./abi.ts";
import { planInstant, planProcessing } from "./instant.ts";
import { packStructs, REQUEST_FIELDS, toRequest, toStruct } from "./instructions.ts";
import { explainRevert } from "./reverts.ts";
import { routerAt } from "./swap.ts";

const NO_ROUTER = "This exchange has no Router, so it takes no swap. Deposit, and place an order.";

/** What differs in a later version that keeps these calls. */
export interface Variant {
  toStruct: typeof toStruct;
  toRequest: typeof toRequest;
  /** The most steps that a fill-or-kill order's check takes. */
  fokCheckSteps: bigint;
}

const VERSION_2: Variant = { toStruct, toRequest, fokCheckSteps: 1_200n };

/** Returns version 2's adapter. It keeps version 1's forms, which are shorter, for all that they can express. */
export function v2Adapter(deployment: Deployment, variant = VERSION_2): Adapter {
  const { contracts, wrapped_coin: wrappedCoin } = deployment;
  const v1 = v1Adapter(deployment);

  function submit(instructions: readonly Instruction[]) {
    const data = encodeFunctionData({
      abi: Sequencer,
      functionName: hasWorstPrice(instructions) ? "submitV2" : "submit",
      args: [instructions.map(variant.toStruct)],
    });
    return { to: contracts.Sequencer, data };
  }

  return {
    ...v1,
    policy: { ...v1.policy, hasWorstPrices: true, hasCappedFees: true, canProcess: true, wrappedCoin },
    submit,
    submitInstantly: (venue, instructions) =>
      planInstant(venue, instructions, {
        packed: packStructs(instructions.map(variant.toStruct)),
        queueOnly: submit(instructions),
      }),
    processQueue: (venue, lastId) => planProcessing(venue, lastId, variant.fokCheckSteps),
    bundle(header, instructions) {
      const signed = instructions.map(variant.toRequest);
      const parts = signed.map(({ worstPrice, ...rest }) => ({ worstPrice, rest }));
      if (!hasWorstPrice(instructions)) {
        return makeBundle(
          deployment,
          header,
          V1_REQUEST_FIELDS,
          parts.map(({ rest }) => rest),
        );
      }
      const { typedData, body } = makeBundle(deployment, header, REQUEST_FIELDS, signed);
      // The relay has its own spelling of this one field.
      const requests = parts.map(({ worstPrice, rest }) => ({ ...rest, worst_price: worstPrice }));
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
