# Prints the seconds that cv.glmnet takes on each problem in the file that glmnet.py writes.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
stream <- file(arguments[1], "rb")
take <- function(count) readBin(stream, "double", count)
problems <- lapply(seq_len(as.integer(arguments[2])), function(number) {
  shape <- take(2)
  list(x = matrix(take(prod(shape)), shape[1]), y = take(shape[1]), folds = take(shape[1]) + 1)
})
close(stream)

seconds <- function(problem) {
  start <- Sys.time()
  cv.glmnet(problem$x, problem$y, foldid = problem$folds)
  as.numeric(Sys.time() - start, units = "secs")
}

# The first calls load methods and compile byte code.
for (problem in rep(head(problems, 1), 5)) seconds(problem)
for (problem in problems) cat(min(replicate(3, seconds(problem))), "\n")
