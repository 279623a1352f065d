name: Package

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

jobs:
  package:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build, with Qt's system libraries
        if: runner.os == 'Linux'
        run: sudo env "PATH=$PATH" ./run package
      - name: Build
        if: runner.os != 'Linux'
        run: |
          python -m pip install --constraint constraints.txt --editable ".[package]"
          python -m resources.packaging.build
      - name: Upload to the virtual board
        run: dist/dva-studio/dva-studio upload --fsc 31.08 --foc 31.29 --cp 245nF --rate 1kHz --port virtual
      - uses: actions/upload-artifact@v4
        with:
          name: dva-studio-${{ runner.os }}
          path: dist/dva-studio-*
