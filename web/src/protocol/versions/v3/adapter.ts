// Version 3 of the contracts adds moves that name their market and side, replaces, void orders and the dead man's
// switch. They go by version 2's calls.

import type { Deployment } from "../../../api/models.ts";
import type { Adapter } from "../../adapter.ts";
import { v2Adapter, type Variant } from "../v2/adapter.ts";
import { toRequest, toStruct } from "./instructions.ts";
import { explainRevert } from "./reverts.ts";

const VERSION_3: Variant = { toStruct, toRequest, fokCheckSteps: 2_400n };

export function v3Adapter(deployment: Deployment): Adapter {
  const v2 = v2Adapter(deployment, VERSION_3);
  return {
    ...v2,
    policy: { ...v2.policy, canReplace: true, hasVoidOrders: true },
    guardMoves: (_, instructions) => Promise.resolve(instructions),
    explainRevert,
  };
}
