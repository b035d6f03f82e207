\name{motes_result}
\alias{motes_result}
\title{The Result of a Job}
\description{
Waits for a job, and reads its result. That needs the server no more.
}
\usage{
motes_result(job, progress = interactive(), client = NULL)
}
\arguments{
  \item{job}{A result, a job, its id, or the path of a job's file.}
  \item{progress}{Whether to show a progress bar.}
  \item{client}{A \link{motes_client}. By default that of the job, or else \code{motes_default_client()}.}
}
\value{
A list. A data frame that does not apply to the job is empty. The functions of the package
posterior, such as \code{summarise_draws}, take a fit as it is.
  \item{parameters, derived, effects}{Summaries, with their diagnostics.}
  \item{draws, warmup, effect_draws}{A row for each chain and iteration.}
  \item{states, predicted_states, observations, running_parameters, data}{A row for each variable
    and row, under your own time and group columns. A chosen quantile is a column, such as \code{q0.1}.}
  \item{paths, covariance, rows, simulated}{Other figures by row.}
  \item{scores, scores_by_horizon}{Of a backtest or a scored forecast. Lower is better.}
  \item{row_log_likelihoods, group_log_likelihoods, derived_draws}{Of a prediction with
    \code{pointwise = TRUE}: a row for each draw.}
  \item{grid, profiles, comparison}{Of the other kinds of job.}
  \item{log_likelihood, log_evidence, warnings, job_id, kind}{Plain values.}
  \item{message}{The API's Result, with every field.}
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  motes_result(fit$job_id)$states
}
}
