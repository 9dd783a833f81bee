repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the layers
        entry: tools/lint
        language: system
        types_or: [python, pyi, toml]
        pass_filenames: false
