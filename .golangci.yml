version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - intrange
    - nilerr
    - nolintlint
    - unconvert
    - usetesting
    - wastedassign
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Some exported names are deprecated for users only because they connect the module's own packages.
      # Their "Deprecated:" paragraphs say "is internal to Reprise", and the module itself may use them.
      - linters:
          - staticcheck
        text: "^SA1019: .* is internal to Reprise"
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
