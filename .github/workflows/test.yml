name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  lavapipe:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --component rustfmt,clippy && rustup default stable
      - uses: Swatinem/rust-cache@v2
      # It installs HDF5 and lavapipe, which runs the real shaders.
      - run: make test
