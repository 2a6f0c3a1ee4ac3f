name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  files:
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install the tools
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends qemu-user libc6-arm64-cross python3-venv
          rustup default 1.95
      - name: Require the tag to name the version
        run: test "$GITHUB_REF_NAME" = "v$(cargo pkgid --package throng | sed 's/.*[#@]//')"
      - run: deploy/release/build
      - run: deploy/release/check
      - name: Attach the files to a draft of the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --repo "$GITHUB_REPOSITORY" target/dist/*

  image:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: docker build --file deploy/Dockerfile --tag "throng:$GITHUB_REF_NAME" .
      - name: Run its demo
        run: docker run --rm --network none "throng:$GITHUB_REF_NAME" demo --seconds 10 --out /var/lib/throng/demo
      - run: docker save "throng:$GITHUB_REF_NAME" --output image.tar
      - uses: actions/upload-artifact@v4
        with:
          name: image
          path: image.tar
