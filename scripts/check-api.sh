#!/usr/bin/env bash
# Fails if a Go program written against release 6cb802b would not compile today.
#
# testdata/api-6cb802b holds that release's exported declarations without their bodies, so that no git history is
# needed. They are never edited. One thing in them differs from the release: client's types were aliases into
# internal/wire, and here they point to the public wire, which no program can tell apart. wire.txt is the part of
# internal/wire that client exposed; it is compared too, since apidiff does not look into another package's types.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
module=$(cd "$root" && go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export GOWORK=off

GOBIN=$root/.cache/bin go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
apidiff=$root/.cache/bin/apidiff

cp "$root/go.mod" "$root/go.sum" "$work"
packages=()
for declarations in "$root"/scripts/testdata/api-6cb802b/*.txt; do
  package=$(basename "$declarations" .txt)
  packages+=("$package")
  mkdir "$work/$package"
  sed '/^func /s/$/ { panic(0) }/' "$declarations" >"$work/$package/api.go"
done

status=0
for package in "${packages[@]}"; do
  (cd "$work" && "$apidiff" -w "$package.api" "$module/$package")
  breaks=$(cd "$root" && "$apidiff" -incompatible "$work/$package.api" "$module/$package")
  if [[ -n $breaks ]]; then
    printf 'FAIL: %s breaks programs written against the release:\n%s\n' "$package" "$breaks" >&2
    status=1
  fi
done
((status)) || echo "ok: ${packages[*]} keep the released API"
exit $status
