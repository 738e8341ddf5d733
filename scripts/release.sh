#!/usr/bin/env bash
# Builds release archives and their checksums.
#
#   scripts/release.sh [VERSION]
#
# VERSION, such as v1.2.3, defaults to the tag of HEAD, or else to v0.0.0-gCOMMIT.
# $DIST is the output folder (dist), and $PLATFORMS a list of GOOS/GOARCH.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
dist=${DIST:-$root/dist}
platforms=${PLATFORMS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64}
version=${1:-$(git -C "$root" describe --tags --exact-match --match 'v[0-9]*' 2>/dev/null || echo "v0.0.0-g$(git -C "$root" rev-parse --short HEAD)")}
version=${version#v}
if [[ ! $version =~ ^[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$ ]]; then
  echo "release.sh: the version must look like v1.2.3 or v1.2.3-rc.1, not '$version'" >&2
  exit 2
fi

mkdir -p "$dist"
dist=$(cd "$dist" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cd "$root"
export CGO_ENABLED=0

# Prints the licences and notices of all that is linked in, which ask to travel with the binary.
licences() {
  local module folder file
  {
    echo "Go $(go env GOROOT)"
    go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/trackerd | sort -u
  } | while read -r module folder; do
    for file in "$folder"/{LICEN[CS]E,COPYING,NOTICE}*; do
      if [[ -f $file ]]; then
        printf '==== %s: %s\n\n%s\n\n' "$module" "${file##*/}" "$(cat "$file")"
      fi
    done
  done
}

archives=()
for platform in $platforms; do
  os=${platform%/*} arch=${platform#*/}
  name=trackerd_${version}_${os}_$arch
  mkdir "$stage/$name"
  GOOS=$os GOARCH=$arch go build -trimpath -o "$stage/$name/" \
    -ldflags "-s -w -X $(go list -m)/internal/version.release=v$version" ./cmd/trackerd
  GOOS=$os GOARCH=$arch licences >"$stage/$name/THIRD-PARTY-LICENSES"
  git ls-files LICENSE README.md docs configs | tar -cf - -T - | tar -xf - -C "$stage/$name"
  if [[ $os == windows ]]; then
    archive=$name.zip
    (cd "$stage" && zip -qr "$archive" "$name")
  else
    archive=$name.tar.gz
    tar -czf "$stage/$archive" -C "$stage" "$name"
  fi
  mv "$stage/$archive" "$dist/"
  archives+=("$archive")
  echo "$dist/$archive"
done

cd "$dist"
if command -v sha256sum >/dev/null; then
  sha256sum "${archives[@]}"
else
  shasum -a 256 "${archives[@]}"
fi >"trackerd_${version}_checksums.txt"
echo "$dist/trackerd_${version}_checksums.txt"
