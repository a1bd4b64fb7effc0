import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import ts from "typescript-eslint";

// Imports point one way: each folder may use only those after it.
const LAYERS = ["view", "state", "protocol", "wallet", "orders", "api", "money"];

export default defineConfig(
  globalIgnores(["generated"]),
  {
    files: ["**/*.{ts,tsx}"],
    extends: [js.configs.recommended, ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: "error",
      "no-restricted-globals": ["error", { name: "parseFloat", message: "Money is bigint." }],
      "no-restricted-syntax": [
        "error",
        {
          selector: "[name='dangerouslySetInnerHTML'], [name='innerHTML']",
          message: "Symbols and wallets' names come from strangers, and must stay text.",
        },
      ],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-floating-promises": [
        "error",
        { allowForKnownSafeCalls: [{ from: "package", package: "node:test", name: "test" }] },
      ],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
    },
  },
  LAYERS.slice(1).map((layer, index) => ({
    files: [`src/${layer}/**`],
    rules: {
      "no-restricted-imports": [
        "error",
        { patterns: LAYERS.slice(0, index + 1).map((above) => `**/${above}/**`) },
      ],
    },
  })),
);
