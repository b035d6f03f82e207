\name{motes_fit}
\alias{motes_fit}
\alias{motes_check}
\alias{motes_simulate}
\alias{motes_likelihood}
\alias{motes_filter}
\alias{motes_smooth}
\alias{motes_maximize}
\alias{motes_backtest}
\title{Run a Model on Data}
\description{
Each runs a job and waits for its result. An interrupt stops only the waiting.
\describe{
  \item{\code{motes_check}}{says what the model declares and how the data is read.}
  \item{\code{motes_simulate}}{draws data; with \code{replicates}, the prior predictive.}
  \item{\code{motes_likelihood}}{estimates the log-likelihood.}
  \item{\code{motes_filter}, \code{motes_smooth}}{give the states, given the earlier rows or all.}
  \item{\code{motes_fit}}{draws from the posterior; with \code{warm}, starting from an earlier fit.}
  \item{\code{motes_maximize}}{finds the maximum of the likelihood.}
  \item{\code{motes_backtest}}{scores forecasts of \code{rows} rows from the last \code{origins} times.}
}
}
\usage{
motes_check(model, data = NULL, files = NULL, client = motes_default_client())
motes_simulate(model, data = NULL, ...)
motes_likelihood(model, data, ...)
motes_filter(model, data, ...)
motes_smooth(model, data, ...)
motes_fit(model, data, ...)
motes_maximize(model, data, ...)
motes_backtest(model, data, ...)
}
\arguments{
  \item{model}{Its text, or its file's path.}
  \item{data}{A data frame, a list of columns, a file's path or bytes, or \link{motes_data}.}
  \item{files}{A named list of the further files that the model reads: data, vectors or matrices.}
  \item{client}{A \link{motes_client}. By default that of the job, or else \code{motes_default_client()}.}
  \item{\dots}{\code{files}, \code{client}, \code{progress}, and settings, which are the fields of the API's
    JobSpec and of its kind: \code{seed = 1}, \code{set = c(a = 0.5)}, \code{target_ess = 1000},
    \code{quantiles = c(0.1, 0.9)} or \code{grid = list(a = c(0.5, 1.5, 21))}.}
}
\value{
A \link{motes_result}; from \code{motes_check}, a list with the reports \code{model} and \code{data}.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  fit$parameters
}
}
