\name{motes_forecast}
\alias{motes_forecast}
\alias{motes_predict}
\alias{motes_compare}
\title{Go On from a Job}
\description{
\code{motes_forecast} simulates the rows to come. \code{motes_predict} draws the job's own
observations afresh, to check the model. \code{motes_compare} sets fits of the same data side by side.
}
\usage{
motes_forecast(job, data = NULL, ...)
motes_predict(job, ...)
motes_compare(jobs, ...)
}
\arguments{
  \item{job}{A result, a job, its id, or the path of a job's file.}
  \item{jobs}{A list of such jobs.}
  \item{data}{The rows to forecast, with their inputs and any observations to score.}
  \item{\dots}{Settings, as in \link{motes_fit}. A forecast takes \code{rows}, \code{paths},
    \code{score = TRUE}, and \code{set} with \code{from} for a scenario. A prediction takes
    \code{paths}, \code{new_states = TRUE} and \code{pointwise = TRUE}.}
}
\value{
A \link{motes_result}.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  motes_forecast(fit, rows = 3, set = c(sd = 0.1))
  motes_forecast(fit, data.frame(y = c(3.3, 4.0)), score = TRUE)$scores
}
}
