# Read by scripts/dist.sh, which fills in the variables.
name: reprise
arch: ${ARCH}
version: ${DEB_VERSION}
version_schema: none
section: science
maintainer: The Reprise authors
license: MIT
description: |
  Sparse models and quadratic programs, with a proof of their accuracy
  Reprise fits LASSO, elastic net and related models, solves convex quadratic
  programs and denoises images. Each answer comes with a certificate.
depends:
  - libopenblas0
  - libc6 (>= ${GLIBC})
contents:
  - { src: bin/stage/linked/reprise, dst: /usr/bin/reprise }
  - { src: bin/stage/share/man/*.gz, dst: /usr/share/man/man1/ }
  - { src: bin/stage/share/completions/reprise.bash, dst: /usr/share/bash-completion/completions/reprise }
  - { src: bin/stage/share/completions/reprise.zsh, dst: /usr/share/zsh/vendor-completions/_reprise }
  - { src: bin/stage/share/completions/reprise.fish, dst: /usr/share/fish/vendor_completions.d/reprise.fish }
  - { src: bin/stage/share/docs, dst: /usr/share/doc/reprise, type: tree }
  - { src: bin/stage/share/LICENSES.txt, dst: /usr/share/doc/reprise/copyright }
