name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.route }} route on ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.image }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { route: pypi, runner: ubuntu-latest, image: "python:3.12-bookworm" }
          - { route: conda, runner: ubuntu-latest, image: "debian:trixie" }
          - { route: conda, runner: ubuntu-24.04-arm, image: "debian:trixie" }
    env:
      CAVITY_ROM_ROUTE: ${{ matrix.route }}
      UCX_TLS: self,sm,tcp
    steps:
      - run: apt-get update && apt-get install --yes ca-certificates git
      - uses: actions/checkout@v7
      - run: bash .ci/run
