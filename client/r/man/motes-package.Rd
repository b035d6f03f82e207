\name{motes-package}
\alias{motes-package}
\alias{motes}
\title{Fit and Forecast State-Space Models}
\description{
A model is a few lines of text. Start with \link{motes_fit}, which needs only
\code{motes-server} on the \code{PATH}; \link{motes_client} reaches a shared server.

Errors have the class \code{motes_error}, and one for their cause, such as
\code{motes_invalid_argument}, \code{motes_not_found}, \code{motes_unavailable} or
\code{motes_job_failed}. A result's warnings are raised with the class \code{motes_warning}.
}
