\name{motes_plot_bands}
\alias{motes_plot_bands}
\alias{motes_plot_forecast}
\alias{motes_plot_pit}
\alias{motes_plot_scores}
\alias{motes_plot_traces}
\alias{motes_plot_pairs}
\alias{plot.motes_result}
\title{Plot a Result}
\description{
\describe{
  \item{\code{motes_plot_bands}}{has the states and observations with their 50\% and 95\% bands, and the data.}
  \item{\code{motes_plot_forecast}}{joins a forecast or a backtest to its history.}
  \item{\code{motes_plot_pit}}{has a histogram that is flat if a prediction is right.}
  \item{\code{motes_plot_scores}}{has scores and coverage by horizon.}
  \item{\code{motes_plot_traces}, \code{motes_plot_pairs}}{have the draws of a fit.}
}
}
\usage{
motes_plot_bands(result, variables = NULL, group = NULL)
motes_plot_forecast(forecasts, variables = NULL, group = NULL, history = NULL)
motes_plot_pit(result, variables = NULL)
motes_plot_scores(result, variables = NULL)
motes_plot_traces(result, parameters = NULL)
motes_plot_pairs(result, parameters = NULL)
\method{plot}{motes_result}(x, ...)
}
\arguments{
  \item{result, x}{A \link{motes_result}.}
  \item{forecasts}{A result, or a named list of scenarios.}
  \item{variables, parameters}{The names to show. By default, the first few.}
  \item{group}{The group to show. By default, the first.}
  \item{history}{How many of the data's last times to show.}
  \item{\dots}{For the first two functions, of which \code{plot} calls one.}
}
\value{
A ggplot.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  model <- "param sd ~ exponential(rate = 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(x[t-1], sd) }
    observation { y ~ normal(x, 1) }"
  data <- data.frame(y = c(0.3, 1.2, 0.8, 2.1, 2.9, 2.2, 3.5, 3.1))
  fit <- motes_fit(model, data, seed = 1)
  if (requireNamespace("ggplot2")) motes_plot_forecast(motes_forecast(fit, rows = 3))
}
}
