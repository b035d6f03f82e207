# The posterior of the gallery's oil by stochvol, whose priors the model has.
suppressMessages(library(stochvol))
input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  request <- jsonlite::fromJSON(line)
  set.seed(request$seed)
  y <- read.csv(request$data)$y
  warmup <- 500
  count <- 20000
  seconds <- system.time(
    fit <- svsample(y, draws = count, burnin = warmup, priormu = c(0, 10), priorphi = c(5, 1.5),
                    priorsigma = 1, keeptime = "last", quiet = TRUE)
  )[["user.self"]]
  draws <- as.matrix(para(fit))[, c("mu", "sigma", "phi")]
  draws[, "phi"] <- (draws[, "phi"] + 1) / 2
  scores <- qnorm((apply(draws, 2, rank) - 0.375) / (count + 0.25))
  reply <- list(warmup_seconds = seconds * warmup / (warmup + count),
                seconds = seconds * count / (warmup + count),
                ess = min(coda::effectiveSize(scores)), values = unname(colMeans(draws)))
  cat(jsonlite::toJSON(reply, auto_unbox = TRUE, digits = 10), "\n")
  flush(stdout())
}
