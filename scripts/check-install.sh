#!/usr/bin/env bash
# Installs trackerd outside the checkout in the ways that users do, and checks each:
# from a release archive, from a git URL, and as a dependency of another module.
# The last two see what is committed. It needs only git and Go's module cache or proxy.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
module=$(cd "$root" && go list -m)
commit=$(git -C "$root" rev-parse HEAD)
os=$(go env GOOS) arch=$(go env GOARCH)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export CGO_ENABLED=0 GOWORK=off

# expect PATTERN COMMAND... fails unless the command succeeds and prints a matching line.
expect() {
  local pattern=$1 output
  shift
  if ! output=$("$@" 2>&1) || ! grep -Eq "$pattern" <<<"$output"; then
    printf 'FAIL: %s did not print %s:\n%s\n' "$*" "$pattern" "$output" >&2
    exit 1
  fi
}

check_demo() {
  expect 'of bearings found, with an RMS error of 0\.' "$1" demo --duration 3s --listen 127.0.0.1:0 --http 127.0.0.1:0
}

DIST=$work/dist PLATFORMS=$os/$arch "$root/scripts/release.sh" v0.0.1-check >/dev/null
name=trackerd_0.0.1-check_${os}_$arch
(cd dist && expect ': OK$' $(command -v sha256sum || echo shasum -a 256) -c trackerd_0.0.1-check_checksums.txt)
tar -xzf "dist/$name.tar.gz"
expect '^trackerd 0\.0\.1-check' "$name/trackerd" version
expect 'nats-server' cat "$name/THIRD-PARTY-LICENSES"
check_demo "$name/trackerd"
echo "ok: the release archive runs the demo"

git -c advice.detachedHead=false clone --quiet "file://$root" clone
(cd clone && GOBIN=$work/bin go install -trimpath ./cmd/trackerd)
check_demo bin/trackerd
echo "ok: an install from a git URL runs the demo"

mkdir user
cd user
cp "$root/scripts/testdata/user/main.go" "$root/go.sum" .
go mod init example.com/user 2>/dev/null
go mod edit -require "$module@$commit"
# Go fetches the module as it would from its home, and git serves it from this checkout.
GOPRIVATE=$module GIT_ALLOW_PROTOCOL=file GIT_CONFIG_COUNT=1 \
  GIT_CONFIG_KEY_0="url.file://$root.insteadOf" GIT_CONFIG_VALUE_0="https://$module" \
  go build -mod=mod -trimpath -o user .
expect '^tracker: \[4 3\]; client: bad_name$' ./user
echo "ok: another module imports tracker and client"
