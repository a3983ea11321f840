# The checks of .ci/run that take seconds. They use the project's own environment, so they have the
# versions that CI has. Turn them on with `uv run pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: uv run ruff check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: uv run ruff format --force-exclude
        language: system
        types_or: [python, jupyter, markdown]
      - id: mypy
        name: mypy
        entry: uv run mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: lint-imports
        name: layers
        entry: uv run lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: reference
        name: docs/reference.md is up to date
        entry: uv run python scripts/make_reference.py --check
        language: system
        files: ^(conf/|greyexp/|scripts/|docs/reference\.md)
        pass_filenames: false
