name: wheels
on:
  push: {tags: ["v*"]}
  workflow_dispatch:
permissions: {contents: read}
jobs:
  wheel:
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
        python: ["3.10", "3.11", "3.12", "3.13", "3.14"]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "${{ matrix.python }}"}
      - run: pip install ".[wheels]"
      - run: tools/build-wheel "$(uname -m)" dist
      - run: python -m venv "$RUNNER_TEMP/clean" && "$RUNNER_TEMP/clean/bin/pip" install dist/*.whl
      - run: tools/check-wheel dist/*.whl "$RUNNER_TEMP/clean/bin/python"
      - uses: actions/upload-artifact@v4
        with: {name: "wheel-${{ matrix.os }}-${{ matrix.python }}", path: dist}
