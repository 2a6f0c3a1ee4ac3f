# shellcheck shell=bash
# What the scripts that package a binary need to know of it.

# The oldest that a release runs on: that of Debian 10, RHEL 8 and manylinux_2_28.
export GLIBC=2.28

processor_of() {
  case $(LC_ALL=C readelf --file-header "$1") in
  *X86-64*) echo x86_64 ;;
  *AArch64*) echo aarch64 ;;
  *) uname -m ;;
  esac
}

# The oldest glibc that has all of its symbols.
glibc_of() {
  readelf --version-info "$1" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1
}

# Runs it, under qemu-user if it is for another processor.
run() {
  local processor
  processor=$(processor_of "$1")
  if [[ $processor == "$(uname -m)" ]]; then "$@"; else "qemu-$processor" -L "/usr/$processor-linux-gnu" "$@"; fi
}
