// Keeps ABIs and the contracts' versions inside this folder, so that a new version changes nothing outside it.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";

const SOURCES = new URL("../", import.meta.url);

/** Returns the source files that match the pattern, and are outside the folder. */
function matching(pattern: RegExp, folder?: string): string[] {
  return readdirSync(SOURCES, { recursive: true, encoding: "utf8" })
    .filter((path) => /(?<!\.test)\.tsx?$/.test(path) && !(folder && path.startsWith(folder)))
    .filter((path) => pattern.test(readFileSync(new URL(path, SOURCES), "utf8")));
}

test("only protocol/ holds an ABI, or names a function, an event or an error of one", () => {
  const abi =
    /\b(parseAbi\w*|\w*[aA]bi|functionName|eventName|errorName|(read|write|simulate|get)Contract)\b/;
  assert.ok(matching(abi).includes("protocol/versions/v1/adapter.ts"));
  assert.deepEqual(matching(abi, "protocol/"), []);
});

test("only versions/ reaches into a version's folder", () => {
  assert.deepEqual(matching(/from "[^"]*\/v\d+\//, "protocol/versions/"), []);
});

test("the version is read in one place, and the adapter is chosen in one", () => {
  assert.deepEqual(matching(/\b(contracts_version|features)\b/, "api/"), ["protocol/versions/index.ts"]);
  assert.deepEqual(matching(/\badapterFor\b|\.policy\b/, "protocol/"), ["state/exchange.ts"]);
});
