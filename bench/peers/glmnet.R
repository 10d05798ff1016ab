# Serves glmnet fits to rivals.py. The data is in the folder named by the
# argument. Each line of input is: fit or cv, family, threshold, and the λs.
suppressMessages(library(Matrix))
suppressMessages(library(glmnet))
setwd(commandArgs(TRUE)[1])
read <- function(name, type = "double") readBin(name, type, file.size(name))
shape <- read("shape", "integer")
x <- if (shape[3] == 1) matrix(read("values"), shape[1]) else
  sparseMatrix(i = read("indices", "integer"), p = read("starts", "integer"), x = read("values"), dims = shape[1:2], index1 = FALSE)
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15)
invisible(glmnet(matrix(rnorm(40), 10), rnorm(10)))
cat("ready\n")
input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  arguments <- list(quote(x), read("response"), family = words[2], thresh = as.numeric(words[3]), lambda = as.numeric(words[-(1:3)]),
                    standardize = FALSE, maxit = 1e9)
  y <- matrix(arguments[[2]], shape[1])
  if (ncol(y) > 1) arguments[[2]] <- if (words[2] == "cox") survival::Surv(y[, 1], y[, 2]) else y
  if (words[2] == "gamma") arguments$family <- Gamma(link = "log")
  if (words[2] == "grouped") arguments[c("family", "type.multinomial")] <- list("multinomial", "grouped")
  if (words[1] == "cv") arguments$foldid <- read("folds")
  began <- Sys.time()
  fit <- suppressWarnings(do.call(if (words[1] == "cv") "cv.glmnet" else "glmnet", arguments))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  beta <- if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta
  answer <- if (words[1] == "cv") fit$cvm else c(ncol(beta), if (is.null(fit$a0)) numeric(ncol(beta)) else fit$a0, beta@p, beta@i, beta@x)
  writeBin(as.double(answer), "answer")
  cat(sprintf("%.9f\n", seconds))
}
