# Prepares and fits a table for tables.py, as a careful analyst would.
# With one argument, it writes some of R's public tables to that folder.
# Otherwise the arguments are the training file, the test file, the target, the seed, and any identifiers to drop.
# It then saves cv.glmnet's predictions beside the test file, and prints its seconds.
arguments <- commandArgs(TRUE)
if (length(arguments) == 1) {
  for (name in c("MASS::Boston", "MASS::Cars93", "MASS::biopsy", "MASS::survey",
                 "carData::Chile", "carData::Mroz", "carData::SLID", "carData::Salaries", "carData::TitanicSurvival"))
    write.csv(eval(str2lang(name)), file.path(arguments, paste0(sub(".*::", "", name), ".csv")))
  quit()
}
suppressMessages(library(glmnet))
read <- function(path) read.csv(path, colClasses = "character", na.strings = character(), check.names = FALSE, fileEncoding = "UTF-8-BOM")
train <- read(arguments[1])
all <- rbind(train, read(arguments[2]))
seen <- seq_len(nrow(all)) <= nrow(train)
target <- arguments[3]

# Missing numbers are filled with the training mean, and marked in a 0/1 column.
# Text and zero-padded codes get a column for each level.
features <- function(cells) {
  cells <- trimws(cells)
  numbers <- suppressWarnings(as.numeric(cells))
  lacking <- cells %in% c("", "NA")
  if (all(lacking | !is.na(numbers)) && !any(grepl("^0[0-9]+$", cells))) {
    numbers[lacking] <- mean(numbers[seen], na.rm = TRUE)
    return(if (any(lacking[seen])) cbind(numbers, lacking) else numbers)
  }
  levels <- sort(unique(cells[seen]))
  outer(cells, if (length(levels) == 2) levels[2] else levels, "==") + 0
}
x <- do.call(cbind, lapply(all[!names(all) %in% c("", target, arguments[-(1:4)])], features))
y <- type.convert(train[[target]], as.is = FALSE)
family <- if (is.numeric(y)) "gaussian" else if (nlevels(y) == 2) "binomial" else "multinomial"

invisible(cv.glmnet(matrix(rnorm(80), 40), rnorm(40))) # loads glmnet's code before the timing
set.seed(as.integer(arguments[4]))
training <- x[seen, ]
seconds <- system.time(fit <- suppressWarnings(cv.glmnet(training, y, family = family)))[["elapsed"]]
predictions <- predict(fit, x[!seen, ], s = "lambda.min", type = "response")
write.table(matrix(predictions, sum(!seen)), paste0(arguments[2], ".glmnet"), row.names = FALSE, col.names = FALSE)
cat(seconds)
