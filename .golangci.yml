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
      # The module itself may use its own deprecated names. Those of other modules are still reported.
      - linters:
          - staticcheck
        text: '^SA1019: [(*]*github\.com/reprise-opt/reprise[/.]'
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
