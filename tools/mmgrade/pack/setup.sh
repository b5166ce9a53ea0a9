#!/bin/sh
# Gradescope runs this once, when it builds the image.
set -e
cd "$(dirname "$0")"
[ -d kit ] || cd /autograder/source
packages=
for tool in cc make; do
    command -v $tool >/dev/null || packages=build-essential
done
! grep -q clang kit/options.sh || command -v clang >/dev/null || packages="$packages clang"
! grep -q -e -m32 kit/options.sh || packages="$packages gcc-multilib"
[ -z "$packages" ] || { apt-get update && apt-get install -y $packages; }
make -C kit mmgrade
