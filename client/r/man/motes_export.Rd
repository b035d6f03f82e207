\name{motes_export}
\alias{motes_export}
\alias{motes_import}
\title{Keep a Job in a File}
\description{
One file holds a job's model, data, draws and last states. Its path stands for the job in
every function, on any server, and in the other clients.
}
\usage{
motes_export(job, path, client = NULL)
motes_import(path, client = motes_default_client())
}
\arguments{
  \item{job}{A result, a job, its id, or the path of a job's file.}
  \item{path}{The file.}
  \item{client}{A \link{motes_client}. By default that of the job, or else \code{motes_default_client()}.}
}
\value{
The path; or the \link{motes_result} of a new job.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  path <- motes_export(fit, tempfile(fileext = ".motes"))
  motes_forecast(path, rows = 3)
}
}
