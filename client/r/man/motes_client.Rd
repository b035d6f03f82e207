\name{motes_client}
\alias{motes_client}
\alias{motes_local}
\alias{motes_default_client}
\alias{motes_close}
\title{Connect to a Server}
\description{
\code{motes_client} connects to a server over HTTP. \code{motes_local} starts a private one,
which ends on \code{motes_close} or with R. \code{motes_default_client} gives the client that
other functions use: the one last given to it, that of \code{MOTES_URL}, or else a private server.
}
\usage{
motes_client(url = Sys.getenv("MOTES_URL", "http://127.0.0.1:8080"),
  token = Sys.getenv("MOTES_TOKEN"), tls_ca = Sys.getenv("MOTES_TLS_CA"),
  tls_cert = Sys.getenv("MOTES_TLS_CERT"), tls_key = Sys.getenv("MOTES_TLS_KEY"),
  insecure = FALSE, reconnect_timeout = 600)
motes_local(workers = NULL, store = ":memory:", program = "motes-server")
motes_default_client(client = NULL)
motes_close(client = NULL)
}
\arguments{
  \item{url}{Where the server has its dashboard and JSON.}
  \item{token}{For a server that needs one.}
  \item{tls_ca}{A PEM file of the authority to trust, in place of the usual ones.}
  \item{tls_cert, tls_key}{PEM files, for a server that asks for the client's certificate.}
  \item{insecure}{Whether the token may go to another machine without TLS.}
  \item{reconnect_timeout}{The seconds for which a call waits for a server that has gone away.}
  \item{workers}{The number of threads. By default, one for each core.}
  \item{store}{A file in which jobs outlast R.}
  \item{program}{The server's name or path.}
  \item{client}{A client.}
}
\value{
A client; nothing from \code{motes_close}.
}
\examples{
if (nzchar(Sys.which("motes-server"))) {
  client <- motes_local(workers = 1)
  motes_list(client = client)
  motes_close(client)
}
}
