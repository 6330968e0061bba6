# The hooks run the tools of the developer's own environment, so they agree with .ci/run.
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff, entry: ruff check --fix, language: system, types_or: [python, pyi] }
      - { id: format, name: ruff format, entry: ruff format, language: system, types_or: [python, pyi] }
      - { id: mypy, name: mypy, entry: mypy, language: system, types: [python], pass_filenames: false }
      - { id: layers, name: layers, entry: lint-imports, language: system, types: [python], pass_filenames: false }
      - { id: page, name: the page's scripts, entry: npm run check, language: system, files: ^podkit/app/static/, pass_filenames: false }
