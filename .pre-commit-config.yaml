# The hooks use the tools in .venv, so they agree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy, import-linter and Biome
        entry: make lint
        language: system
        types_or: [python, javascript]
        pass_filenames: false
