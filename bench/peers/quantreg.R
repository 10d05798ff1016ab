# Serves timed quantile regressions. Each line of input is: method, tau, eps, folds, and then the lambdas.
# The L1 penalty is two more rows for each column, so that every method can take it.
suppressMessages(library(quantreg))
folder <- commandArgs(trailingOnly = TRUE)[1]
numbers <- function(name) readBin(file.path(folder, name), "double", file.size(file.path(folder, name)) / 8)
y <- numbers("response")
x <- cbind(1, matrix(numbers("values"), length(y)))

fit <- function(x, y, method, tau, eps, lambda) {
  if (lambda > 0) {
    rows <- cbind(0, diag(lambda * length(y), ncol(x) - 1))
    x <- rbind(x, rows, -rows)
    y <- c(y, numeric(2 * nrow(rows)))
  }
  switch(method, fn = rq.fit.fnb(x, y, tau, eps = eps), pfn = rq.fit.pfn(x, y, tau, eps = eps), br = rq.fit.br(x, y, tau))$coefficients
}

input <- file("stdin", "r")
cat("ready\n")
while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  given <- as.numeric(words[-1])
  path <- function(x, y) sapply(given[-(1:3)], function(lambda) fit(x, y, words[1], given[1], given[2], lambda))
  began <- Sys.time()
  answer <- tryCatch(suppressWarnings({
    for (fold in seq_len(given[3])) {
      held <- (seq_along(y) - 1) %% given[3] + 1 == fold
      r <- y[held] - x[held, ] %*% path(x[!held, ], y[!held])
      scores <- colMeans(r * (given[1] - (r < 0)))
    }
    path(x, y)
  }), error = function(e) matrix(0, ncol(x), length(given) - 3))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  writeBin(as.vector(answer), file.path(folder, "answer"))
  cat(seconds, "\n")
}
