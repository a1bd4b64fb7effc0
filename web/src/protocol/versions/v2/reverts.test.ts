import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeErrorResult, zeroHash, type Abi } from "viem";
import { explain } from "../../../wallet/errors.ts";
import { Router, Sequencer } from "./abi.ts";
import { explainRevert } from "./reverts.ts";

const abi: Abi = [...Sequencer, ...Router];
const explained = (errorName: string, args: unknown[]) =>
  explain({ data: encodeErrorResult({ abi, errorName, args }) }, (data) => explainRevert(data, []));

test("every error of the Sequencer and the Router that the page knows is put in words", () => {
  for (const { name, inputs } of abi.filter((item) => item.type === "error")) {
    const args = inputs.map(({ type }) => (type === "bytes32" ? zeroHash : 1n));
    assert.match(explained(name, args), /^(?!The contracts refused)[A-Z].+\.$/, name);
  }
  assert.match(explained("ChainJustRestarted", [86_400n]), /until Fri, 02 Jan 1970 00:00:00 GMT/);
  assert.match(explained("TooLittleGas", [250_000n]), /leave 250,000 gas/);
});
