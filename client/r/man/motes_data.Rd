\name{motes_data}
\alias{motes_data}
\title{Say How to Read Data}
\description{
Wraps data with the options for reading it. In a data frame, a \code{difftime} counts the
model's unit of time, or else days.
}
\usage{
motes_data(source, columns = NULL, missing = NULL, sheet = NULL, date_order = NULL,
  decimal = NULL)
}
\arguments{
  \item{source}{A data frame, a list of columns, or a file's path or bytes.}
  \item{columns}{From the model's names to the source's, or to positions such as \code{c(y = "@4")}.}
  \item{missing}{Further codes for a missing value.}
  \item{sheet}{Of a workbook: a name, or a position from 1.}
  \item{date_order}{Of dates that could be read in two ways, such as \code{"dmy"}.}
  \item{decimal}{The decimal mark.}
}
\value{
Something that every function takes as \code{data}.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  motes_data(data.frame(flow = c(1, -99)), columns = c(y = "flow"), missing = -99)
}
}
