import js from "@eslint/js";
import globals from "globals";

// The scripts of release 6cb802b are not checked; tsconfig.json leaves out the same ones.
const released = [
  "examples/js/{producer,subscriber}.js",
  "internal/daemon/web/assets/{page,panels}.js",
  "internal/format/plot/assets/{chart,dom,format,plots,sky}.js",
];

/** @type {import("eslint").Linter.Config[]} */
export default [
  { ignores: [...released, ".cache/", "dist/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "no-shadow": "error", "no-var": "error", "prefer-const": "error" },
  },
];
