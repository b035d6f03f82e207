\name{motes_submit}
\alias{motes_submit}
\alias{motes_status}
\alias{motes_list}
\alias{motes_watch}
\alias{motes_cancel}
\alias{motes_finish}
\alias{motes_extend}
\alias{motes_append}
\alias{motes_delete}
\title{Manage Jobs}
\description{
\describe{
  \item{\code{motes_submit}}{queues a job, and returns at once.}
  \item{\code{motes_watch}}{gives each event of a job to a function, until the job ends.}
  \item{\code{motes_finish}}{stops a job, and gives the result of its work so far.}
  \item{\code{motes_extend}}{continues a finished fit or maximisation.}
  \item{\code{motes_append}}{takes a filter, or a fit by smc2, through more rows.}
}
}
\usage{
motes_submit(kind, model = NULL, data = NULL, ..., files = NULL, client = NULL)
motes_status(job, client = NULL)
motes_list(limit = 100, client = motes_default_client())
motes_watch(job, callback, after_event = 0, progress_only = FALSE, client = NULL)
motes_cancel(job, client = NULL)
motes_finish(job, progress = interactive(), client = NULL)
motes_extend(job, ..., progress = interactive(), client = NULL)
motes_append(job, data, replace = FALSE, files = NULL, client = NULL)
motes_delete(job, client = NULL)
}
\arguments{
  \item{kind}{A verb, such as \code{"fit"}.}
  \item{model}{Its text, or its file's path.}
  \item{data}{A data frame, a list of columns, a file's path or bytes, or \link{motes_data}.}
  \item{\dots}{Settings, as in \link{motes_fit}; to extend, \code{iterations} or \code{target_ess}.}
  \item{files}{A named list of the further files that the model reads: data, vectors or matrices.}
  \item{client}{A \link{motes_client}. By default that of the job, or else \code{motes_default_client()}.}
  \item{job}{A result, a job, its id, or the path of a job's file.}
  \item{limit}{The most jobs to list, the newest first.}
  \item{callback}{A function of one event, which is a list.}
  \item{after_event}{The number of the last event already seen.}
  \item{progress_only}{Whether to leave out draws and rows.}
  \item{progress}{Whether to show a progress bar.}
  \item{replace}{Whether the rows revise those at their times.}
}
\value{
A job from \code{motes_submit}, a data frame from \code{motes_list}, and the API's Job as a list
from \code{motes_status} and \code{motes_cancel}. Finishing, extending and appending give a
\link{motes_result}.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  motes_extend(fit, iterations = 100)
  motes_list()
}
}
