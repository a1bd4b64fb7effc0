// Chooses the adapter for a deployment. A new version of the contracts is a folder here, and an entry below.

import type { Deployment } from "../../api/models.ts";
import type { Adapter } from "../adapter.ts";
import { v1Adapter } from "./v1/adapter.ts";
import { v2Adapter } from "./v2/adapter.ts";
import { v3Adapter } from "./v3/adapter.ts";

/** In the order of their versions, from 1. */
const ADAPTERS = [v1Adapter, v2Adapter, v3Adapter];

/** Returns the adapter of the deployment's version. Later contracts keep the released ABI, and get the newest. */
export function adapterFor(deployment: Deployment): Adapter {
  const create = ADAPTERS.slice(0, deployment.contracts_version).at(-1) ?? v1Adapter;
  return create(deployment);
}
