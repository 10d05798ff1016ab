"""Runs train and cv on every table of times to an event in R's survival package, and compares with coxph and glmnet.

Left out are the tables with interval- or left-censored times (cracks, turbine, tobin), those that only add rows to another
(nafld2, nafld3), and those that are not about survival (logan, solder).
"""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np

from problems import Array
from report import WORK, Output, reprise, table


@dataclass(frozen=True)
class Table:
    """A data set, and R expressions for its columns."""

    name: str
    time: str
    event: str
    covariates: str
    entry: str = ""
    strata: str = ""
    rows: str = "TRUE"


TABLES = [
    Table("aml", "time", "status", "x"),
    Table("bladder", "stop", "event", "rx number size", strata="enum"),
    Table("bladder1", "stop", "status == 1", "treatment number size", entry="start", rows="stop > start"),
    Table("bladder2", "stop", "event", "rx number size", entry="start", strata="enum"),
    Table("capacitor", "time", "status", "temperature voltage"),
    Table("cgd", "tstop", "status", "random treat sex age height weight inherit steroids propylac", entry="tstart", strata="hos.cat"),
    Table("cgd0", "ifelse(is.na(etime1), futime, etime1)", "!is.na(etime1)", "treat sex age height weight inherit steroids propylac"),
    Table("colon", "time", "status", "rx sex age obstruct perfor adhere nodes differ extent surg node4", strata="etype"),
    Table("diabetic", "time", "status", "laser age eye trt risk"),
    Table("flchain", "futime", "death", "age sex sample.yr kappa lambda flc.grp creatinine mgus"),
    Table("gbsg", "rfstime", "status", "age meno size grade nodes pgr er hormon"),
    Table("genfan", "hours", "status", "I(seq_along(hours)%%2)"),  # this table has no covariate of its own
    Table("heart", "stop", "event", "age year surgery transplant", entry="start"),
    Table("ifluid", "time", "time > 0", "voltage"),
    Table("imotor", "time", "status", "temp"),
    Table("jasa", "futime", "fustat", "birth.dt accept.dt surgery transplant"),
    Table("jasa1", "stop", "event", "transplant age year surgery", entry="start"),
    Table("kidney", "time", "status", "age sex disease"),
    Table("lung", "time", "status == 2", "age sex ph.ecog ph.karno pat.karno meal.cal wt.loss"),
    Table("mgus", "futime", "death", "age sex dxyr alb creat hgb mspike"),
    Table("mgus1", "stop", "status", "age sex dxyr alb creat hgb mspike", entry="start", strata="enum"),
    Table("mgus2", "futime", "death", "age sex dxyr hgb creat mspike"),
    Table("myeloid", "futime", "death", "trt sex"),
    Table("myeloma", "futime", "death", "year", entry="entry"),
    Table("nafld1", "futime", "status", "age male weight height bmi"),
    Table("nwtco", "edrel", "rel", "instit histol stage study age in.subcohort"),
    Table("ovarian", "futime", "fustat", "age resid.ds rx ecog.ps"),
    Table("pbc", "time", "status == 2", "trt age sex ascites hepato spiders edema bili chol albumin copper alk.phos ast trig platelet protime stage"),
    Table("pbcseq", "futime", "status == 2", "trt age sex edema bili albumin ast protime stage", entry="day"),
    Table("rats", "time", "status", "rx sex"),
    Table("rats2", "time2", "status", "trt obs", entry="time1", rows="time2 > time1"),
    Table("retinopathy", "futime", "status", "laser eye trt risk", strata="id"),
    Table("rhDNase", "ifelse(is.na(ivstart), end.dt - entry.dt, ivstart)", "!is.na(ivstart)", "trt entry.dt fev", rows="!ivstart %in% -99:0"),
    Table("rotterdam", "dtime", "death", "year age meno size grade nodes pgr er hormon chemo"),
    Table("stanford2", "time", "status", "age t5"),
    Table("transplant", "futime", "event == 'ltx'", "age sex abo year"),
    Table("udca", "as.numeric(last.dt - entry.dt)", "!is.na(death.dt)", "trt entry.dt stage bili riskscore"),
    Table("udca1", "futime", "status", "trt stage bili riskscore"),
    Table("udca2", "futime", "status", "trt stage bili riskscore", strata="endpoint"),
    Table("valveSeat", "time", "status", "id"),
    Table("veteran", "time", "status", "trt celltype karno diagtime age prior"),
]
RAW, CODED = WORK / "survival-raw.csv", WORK / "survival-coded.csv"
FOLDS, LAMBDAS = 5, 12


@dataclass(frozen=True)
class Answers:
    """What R gives on the complete rows, with the factors coded."""

    links: Array  # coxph's linear predictors, from the columns that it could estimate
    converged: bool
    lambdas: Array
    # cv.glmnet's curve, or none where glmnet fails or misses coxph's answer at λ = 0, as with one column, or entry times in strata.
    deviances: Array


def run_r(t: Table) -> Answers:
    """Write the table both raw and with its factors coded by R, and fit the coded table in R."""
    times = f"Surv({'d$entry, ' if t.entry else ''}d$t, d$e)"
    script = f"""suppressMessages({{library(glmnet); library(survival); data(reliability)}})
        raw <- with({t.name}, data.frame(t = {t.time}, e = as.numeric({t.event}), {", ".join(t.covariates.split())}
            {f", entry = {t.entry}" if t.entry else ""}{f", stratum = {t.strata}" if t.strata else ""})[{t.rows}, ])
        write.csv(raw, "{RAW}", row.names = FALSE)
        d <- na.omit(raw)
        sides <- intersect(c("t", "e", "entry", "stratum"), names(d))
        x <- model.matrix(~ ., d[setdiff(names(d), sides)])[, -1, drop = FALSE]
        fold <- integer(nrow(d))
        fold[order(d$e)] <- rep_len(1:{FOLDS}, nrow(d))
        write.csv(data.frame(x, d[sides], fold), "{CODED}", row.names = FALSE)
        original <- {times}
        converged <- TRUE
        control <- coxph.control(eps = 1e-11, toler.chol = 1e-13)
        f <- withCallingHandlers(coxph(original ~ x{" + strata(d$stratum)" * bool(t.strata)}, control = control),
            warning = function(w) {{ converged <<- FALSE; invokeRestart("muffleWarning") }})
        cat(as.numeric(converged), "\\n", sprintf("%.17g", x %*% ifelse(is.na(coef(f)), 0, coef(f))), "\\n")
        # glmnet breaks a tie with a censored time by adding 100 ε, which a large time loses, and it takes no time of 0. Only the order matters.
        all <- sort(unique(c(d$t, d$entry)))
        d$t <- match(d$t, all) / length(all)
        {"d$entry <- match(d$entry, all) / length(all)" * bool(t.entry)}
        y <- {f"stratifySurv({times}, as.integer(factor(d$stratum)))" if t.strata else times}
        glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-9, mxitnr = 100)
        tryCatch(suppressWarnings({{
            unpenalised <- drop(x %*% as.matrix(coef(glmnet(x, y, family = "cox", lambda = 0, thresh = 1e-12))))
            stopifnot(diff(range(unpenalised - x %*% ifelse(is.na(coef(f)), 0, coef(update(f, ties = "breslow"))))) < 0.01)
            lambda <- glmnet(x, y, family = "cox", nlambda = 3)$lambda[1] * 0.01^seq(0, 1, length = {LAMBDAS})
            cv <- cv.glmnet(x, y, family = "cox", foldid = fold, lambda = lambda, thresh = 1e-12)
            cat(sprintf("%.17g", cv$lambda), "\\n", sprintf("%.17g", cv$cvm), "\\n")
        }}), error = function(e) cat("\\n\\n"))"""
    printed = subprocess.run(["Rscript", "-"], input=script, stdout=subprocess.PIPE, text=True, check=True).stdout
    converged, links, lambdas, deviances = (np.array(line.split(), float) for line in printed.split("\n")[:4])
    return Answers(links, bool(converged[0]), lambdas, deviances)


def ours(t: Table, command: str, *flags: str) -> Output:
    sides = ["--target=t", "--event=e"] + ["--entry=entry"] * bool(t.entry) + ["--strata=stratum"] * bool(t.strata)
    return reprise(command, *sides, *flags)[0]


def link_difference(fit: Output, links: Array) -> float:
    """Return the largest difference from coxph's linear predictors, apart from a constant."""
    x = np.loadtxt(CODED, delimiter=",", skiprows=1, usecols=range(fit["columns"]), ndmin=2)
    own = sum((x[:, int(term["index"])] * float(term["value"]) for term in fit["coefficients"]), np.zeros(len(x)))
    return float(np.ptp(own - links) / 2)


def compare(t: Table) -> tuple[list[str], bool]:
    """Return a row of the report, and whether all is as it should be."""
    r = run_r(t)
    trained = ours(t, "train", str(RAW))
    validated = ours(t, "cv", str(RAW), "--standardize", "--categorical=auto", "--missing=drop")
    fit = ours(t, "fit", str(CODED), "--ignore=fold", "--lambda=0", "--tol=1e-10")
    from_coxph = link_difference(fit, r.links)
    agrees = fit["status"] == "optimal" and from_coxph < 1e-6 if r.converged else fit["status"] == "unbounded"
    from_glmnet = "-"
    if len(r.lambdas) > 0:
        flags = ["--fold-column=fold", "--standardize", "--ties=breslow", "--tol=1e-10", "--lambdas=" + ",".join(map(repr, r.lambdas.tolist()))]
        means = np.array([point["mean"] for point in ours(t, "cv", str(CODED), *flags)["curve"]])
        difference = float(np.max(np.abs(means / r.deviances - 1)))
        from_glmnet, agrees = f"{difference:.0e}", agrees and difference < 1e-3
    agrees = agrees and trained["status"] == validated["status"] == "optimal"
    row = [t.name, str(fit["rows"]), trained["status"], validated["status"], f"{from_coxph:.0e}" if r.converged else fit["status"], from_glmnet]
    return [*row, f"{trained['solve_seconds']:.2f}", "" if agrees else "differs"], agrees


if __name__ == "__main__":
    results = [compare(t) for t in TABLES if t.name in sys.argv[1:] or len(sys.argv) == 1]
    header = ["Table", "Rows", "train", "cv", "Link less coxph's", "Deviance over cv.glmnet's, less 1", "train, s", ""]
    print(table([header, *(row for row, _ in results)]))
    sys.exit(not all(agrees for _, agrees in results))
