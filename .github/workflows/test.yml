name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  lavapipe:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --component rustfmt,clippy && rustup default stable
      - uses: Swatinem/rust-cache@v2
      # It installs HDF5 and lavapipe, which runs the real shaders.
      - run: make test
  drivers-and-oldest-python:
    strategy:
      fail-fast: false
      matrix:
        target: [test-drivers, test-oldest]
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - uses: Swatinem/rust-cache@v2
      # The runner has Miniconda, and Google Chrome with its SwiftShader.
      - run: make ${{ matrix.target }} CONDA="$CONDA/bin/conda"
  type-check:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - uses: Swatinem/rust-cache@v2
      - run: cargo check --locked --features static-hdf5
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          # Its image has a CMake that is new enough for HDF5.
          manylinux: "2_28"
      - shell: bash
        run: |
          pip install dist/*.whl
          python -c "import dropwake; print(dropwake.analyze(dropwake.simulate(backend='cpu', trajectories=64)))"
          dropwake verify --backend cpu
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl
