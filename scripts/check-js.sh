#!/usr/bin/env bash
# Lints the JavaScript and checks its JSDoc types. Needs Node.js 20 or later.
# The tools are in .ci/js, where the go command does not look for packages.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=.ci/js

(cd "$tools" && npm ci --no-audit --no-fund --silent)
"$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.js" --max-warnings 0 .
"$tools/node_modules/.bin/tsc" --checkJs --project "$tools"
