# Every target first installs what it needs. With CGO_ENABLED=0, or where
# OpenBLAS cannot be had, it builds pure Go.

VERSION := $(shell git describe --tags --always --dirty 2>/dev/null)
LDFLAGS := -ldflags "-X main.version=$(VERSION)"
LINT_VERSION := v2.15.0
LINT := bin/lint-$(LINT_VERSION)/golangci-lint
NFPM_VERSION := v2.48.0
NFPM := bin/nfpm-$(NFPM_VERSION)/nfpm
GO_LICENSES_VERSION := v2.0.1
GO_LICENSES := bin/go-licenses-$(GO_LICENSES_VERSION)/go-licenses
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF := bin/apidiff-$(APIDIFF_VERSION)/apidiff

# SETUP leaves CGO_ENABLED at 1 if the native back end can be built, else at 0.
SETUP = backend=$$(sh scripts/setup.sh) && \
	if [ $$backend = native ]; then export CGO_ENABLED=1; else export CGO_ENABLED=0; fi

.PHONY: build mpi demo install dist licences test test-race test-openblas check-migrating check-survival test-mpi lint-mpi bench-scale conformance sweep faults bench-slope compat lint bench-peers bench-large bench-routes bench-beside bench-families bench-tables bench-against bench-parts bench-qp bench-denoise fixtures peers worker clean

build:
	@$(SETUP) && go build $(LDFLAGS) -o bin/reprise ./cmd/reprise && echo "built bin/reprise with the $$backend back end"

# Open MPI is needed only here, and by the tests of this build.
WITH_MPI = $(SETUP) && { [ $$backend = native ] || { echo "MPI needs the native back end"; exit 1; }; } && \
	sh scripts/setup.sh pkg-config=pkg-config mpirun=openmpi-bin ompi-c.pc=libopenmpi-dev

mpi:
	@$(WITH_MPI) && go build -tags mpi $(LDFLAGS) -o bin/reprise ./cmd/reprise && echo "built bin/reprise with Open MPI"

demo: build
	bin/reprise generate --rows 5000 --columns 500 --support 6 --correlation 0.5 --loss logistic -o bin/demo.csv
	bin/reprise fit bin/demo.csv --lambda-ratio 0.05 -o bin/demo-model.json

install:
	@$(SETUP) && go install $(LDFLAGS) ./cmd/reprise && echo "installed $$(go list -f '{{.Target}}' ./cmd/reprise)"

dist: $(NFPM) $(GO_LICENSES)
	@$(SETUP) && { [ $$backend = native ] || { echo "the packages need the native back end"; exit 1; }; } && \
		sh scripts/setup.sh zip=zip && sh scripts/dist.sh $(NFPM) $(GO_LICENSES) $(VERSION) && sh scripts/try-dist.sh

$(NFPM):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)

# The packages' licence file alone.
licences: $(GO_LICENSES)
	@$(SETUP) && sh scripts/licences.sh $(GO_LICENSES) bin/LICENSES.txt && echo "wrote bin/LICENSES.txt"

$(GO_LICENSES):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/google/go-licenses/v2@$(GO_LICENSES_VERSION)

# A native build holds both back ends, and its tests cover both, so the pure-Go build takes only the short ones
# of the kernels and the command.
# The race detector needs everything compiled again, so here it gets the packages that share work among threads
# and import no reader. make test-race gives it all.
THREADED := ./blas ./cbridge ./internal/system/... ./internal/data/... ./internal/engine/... ./models/tv
test:
	@$(SETUP) && pure=./... && if [ $$backend = native ]; then pure="-short ./blas ./sparse ./internal/linalg/... ./cmd/reprise" && \
		echo "== native build" && go test -vet=off ./... && \
		echo "== native build, with the race detector" && go test -vet=off -race -short $(THREADED); fi && \
		echo "== pure-Go build" && CGO_ENABLED=0 go test -vet=off $$pure
	@test -d "$${REPRISE_DATA:-../shared/data}" || echo "The tests on real data were skipped: set REPRISE_DATA to its folder."

test-race:
	@$(SETUP) && go test -race -short ./...

test-openblas:
	@$(SETUP) && sh scripts/openblas.sh

test-mpi:
	@$(WITH_MPI) && go test -tags mpi -run Mpirun ./cmd/reprise

lint-mpi: $(LINT)
	@$(WITH_MPI) && go vet -tags mpi,manual ./cbridge ./cmd/... && $(LINT) run --build-tags mpi,manual ./cbridge/... ./cmd/...

conformance:
	@test -f "$${REPRISE_DATA:-../shared/data}/svm/optima.tsv" || { echo "set REPRISE_DATA to the folder that holds svm/optima.tsv"; exit 1; }
	@$(SETUP) && go test ./models/glm -count=1 -v -run TestConformance -conformance

# Every loss and kind of penalty on five shapes of data, with the ten slowest fits.
sweep:
	@$(SETUP) && go test ./models/glm -count=1 -v -timeout 30m -run TestSweep -sweep

# Puts deliberate faults into the build, one at a time. Each must fail a test.
faults:
	@$(SETUP) && go test ./internal -count=1 -v -timeout 60m -run TestEachFaultFailsATest -faults

# What releases promised: their API, their stored files, and their answers.
compat: $(APIDIFF)
	@$(SETUP) && sh scripts/compat.sh $(APIDIFF) && \
		go test -run 'Stored|RecordedFits' ./internal/compat ./formats ./formats/modelfile ./models/glm ./cmd/reprise

$(APIDIFF):
	GOBIN="$(CURDIR)/$(@D)" go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

lint: $(LINT)
	@$(SETUP) && go vet ./... && go vet -tags purego ./blas/... && $(LINT) run && $(LINT) run --build-tags purego ./blas/...
	@sh scripts/python.sh bin/lint-python bench/peers/lint-requirements.txt
	@cd bench/peers && ../../bin/lint-python/bin/ruff check --no-cache . && ../../bin/lint-python/bin/mypy --cache-dir ../../bin/mypy .
	@sh scripts/setup.sh lintr.R=r-cran-lintr
	@cd bench/peers && Rscript -e 'lints <- lintr::lint_dir(); print(lints); quit(status = length(lints) > 0)'

$(LINT):
	GOBIN="$(CURDIR)/$(@D)" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

# The comparisons with other solvers are no part of CI.
PYTHON := bin/peers/python/bin/python

peers: build
	@sh scripts/python.sh bin/peers/python bench/peers/requirements.txt
	@sh scripts/setup.sh time=time

worker: peers
	@go build -o bin/peers/worker ./bench/peers/worker

# Unless told not to, adelie binds its process to one core, and so every child too.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 NUMBA_NUM_THREADS=1 OMP_PROC_BIND=FALSE

# ONLY names some of the data sets or of these jobs, or some of the parts. SEED alone draws 40 problems instead.
JOBS := cv losses groups
SETS := $(filter-out $(JOBS) beside,$(ONLY))
bench-peers: worker
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet
ifeq ($(if $(ONLY),,$(SEED)),)
	@$(if $(ONLY),$(if $(SETS),,:)) $(ONE_THREAD) $(PYTHON) bench/peers/fits.py $(SETS)
	@$(ONE_THREAD) $(PYTHON) bench/peers/jobs.py $(if $(ONLY),$(filter $(JOBS),$(ONLY)),$(JOBS))
	@$(if $(ONLY),$(if $(filter beside,$(ONLY)),,:)) $(MAKE) --no-print-directory bench-beside ONLY=
else
	@$(ONE_THREAD) $(PYTHON) bench/peers/fits.py --seed $(SEED)
endif

# Fits that take seconds, on data drawn from SEED. ONLY names some of the kinds of data. QUICK=1 reuses the peers' last times.
bench-large: worker
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet
	@QUICK=$(QUICK) $(ONE_THREAD) $(PYTHON) bench/peers/large.py $(or $(SEED),1) $(ONLY)

# Forces each route in turn on the problems of SEED, and compares the planner's choice.
bench-routes: worker
	@$(ONE_THREAD) $(PYTHON) bench/peers/routes.py $(or $(SEED),1)

# The jobs beside the LASSO. SEED picks the generated data.
bench-beside: worker
	@sh scripts/setup.sh quantreg.R=r-cran-quantreg
	@SEED=$(SEED) $(ONE_THREAD) $(PYTHON) bench/peers/beside.py $(ONLY)

# Paths of Cox, Tweedie and the like. ONLY names some of the losses.
bench-families: worker
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet
	@$(ONE_THREAD) $(PYTHON) bench/peers/families.py $(or $(SEED),1) $(ONLY)

bench-slope: worker
	@$(ONE_THREAD) $(PYTHON) bench/peers/slope.py

# train beside cv.glmnet, on raw tables.
bench-tables: peers
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet MASS.R=r-cran-mass carData.R=r-cran-cardata
	@$(ONE_THREAD) $(PYTHON) bench/peers/tables.py $(ONLY)

# Times this checkout beside the commit REV.
bench-against: worker
	@test -n "$(REV)" || { echo "name a commit: make bench-against REV=..."; exit 1; }
	@rm -rf bin/peers/other && mkdir bin/peers/other && git archive $(REV) | tar -x -C bin/peers/other
	@cd bin/peers/other && go build -o ../other-worker ./bench/peers/worker && cd .. && rm -rf other
	@$(ONE_THREAD) $(PYTHON) bench/peers/against.py $(ONLY)

bench-parts: worker
	@$(ONE_THREAD) $(PYTHON) bench/peers/parts.py $(ONLY)

fixtures: peers
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet
	@$(ONE_THREAD) $(PYTHON) bench/peers/fixtures.py
	@sh scripts/setup.sh survival.R=r-cran-survival
	@$(ONE_THREAD) $(PYTHON) bench/peers/family_fixtures.py
	@$(ONE_THREAD) $(PYTHON) bench/peers/validation_fixtures.py
	@command -v jpegtran >/dev/null || sh scripts/setup.sh jpegtran=libjpeg-turbo-progs
	@$(PYTHON) bench/peers/edge_fixtures.py
	@sh scripts/python.sh bin/peers/office-python bench/peers/office-requirements.txt
	@bin/peers/office-python/bin/python bench/peers/office_fixtures.py

# Runs both sides of the rows of docs/migrating.md.
check-migrating: peers
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet
	@$(ONE_THREAD) $(PYTHON) bench/peers/migrating.py

# train, cv and fit on the tables of R's survival package, beside coxph and glmnet. ONLY names some of the tables.
check-survival: peers
	@sh scripts/setup.sh glmnet.R=r-cran-glmnet survival.R=r-cran-survival
	@$(ONE_THREAD) $(PYTHON) bench/peers/survival_tables.py $(ONLY)

bench-scale: mpi
	@python3 bench/peers/scale.py $(ONLY)

bench-qp: peers
	@$(PYTHON) bench/peers/programs.py

bench-denoise: peers
	@$(PYTHON) bench/peers/images.py

clean:
	rm -rf bin
