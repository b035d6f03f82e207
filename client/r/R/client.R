# Connections, and the private server.

# The default client, and every client by its URL. A job or a result names only the URL, so that
# no token is saved with it.
known <- new.env()
known$clients <- list()

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

# `code` is the name of a gRPC status, such as "INVALID_ARGUMENT".
fail <- function(..., code = "INVALID_ARGUMENT") {
  classes <- c(paste0("motes_", tolower(code)), "motes_error")
  stop(errorCondition(paste0(...), code = code, class = classes))
}

is_loopback <- function(url) {
  grepl("^https?://(localhost|127(\\.[0-9]+){3}|\\[::1\\])(:[0-9]+)?(/|$)", url)
}

motes_client <- function(url = Sys.getenv("MOTES_URL", "http://127.0.0.1:8080"),
                         token = Sys.getenv("MOTES_TOKEN"), tls_ca = Sys.getenv("MOTES_TLS_CA"),
                         tls_cert = Sys.getenv("MOTES_TLS_CERT"),
                         tls_key = Sys.getenv("MOTES_TLS_KEY"), insecure = FALSE,
                         reconnect_timeout = 600) {
  if (!grepl("^https?://", url)) fail("url starts with http:// or https://, unlike '", url, "'")
  token <- trimws(token)
  if (grepl("[^ -~]", token, perl = TRUE)) fail("the token has a character that no token has")
  protected <- any(startsWith(url, "https:"), is_loopback(url), insecure)
  if (nzchar(token) && !protected) {
    fail("the token would go to ", url, " unencrypted; use https, or else insecure = TRUE",
         code = "FAILED_PRECONDITION")
  }
  if (nzchar(tls_cert) != nzchar(tls_key)) fail("tls_cert and tls_key go together")
  files <- c(cainfo = tls_ca, sslcert = tls_cert, sslkey = tls_key)
  client <- list2env(list(
    url = sub("/+$", "", url), token = token, patience = reconnect_timeout, answered = FALSE,
    tls = lapply(files[nzchar(files)], normalizePath, mustWork = TRUE)
  ))
  class(client) <- "motes_client"
  known$clients[[client$url]] <- client
  client
}

# Returns the URL that a new server prints.
await_url <- function(server) {
  while (server$is_incomplete_output()) {
    server$poll_io(1000)
    lines <- grep("^dashboard at ", server$read_output_lines(), value = TRUE)
    if (length(lines) > 0) return(sub("^dashboard at ", "", lines[1]))
  }
  server$wait()
  fail("the server ended: ", paste(readLines(server$get_error_file()), collapse = "\n"),
       code = "UNAVAILABLE")
}

motes_local <- function(workers = NULL, store = ":memory:", program = "motes-server") {
  path <- unname(Sys.which(program))
  if (!nzchar(path)) {
    fail("cannot find ", program, "; put it on the PATH, or set MOTES_URL", code = "UNAVAILABLE")
  }
  # Other users can reach the port.
  tokens <- paste0("--tokens=", tempfile("tokens"))
  token <- processx::run(path, c(tokens, "--new-token=default"))$stdout
  flags <- c(
    "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--log-level=error", "--exit-with-parent", tokens,
    paste0("--store=", path.expand(store)), if (!is.null(workers)) paste0("--workers=", workers)
  )
  server <- processx::process$new(path, flags, stdout = "|", stderr = tempfile("log"))
  client <- motes_client(await_url(server), token, "", "", "", reconnect_timeout = 2)
  client$server <- server
  client
}

motes_close <- function(client = NULL) {
  client <- client %||% known$default
  if (is.null(client)) return(invisible())
  if (!is.null(client$server) && client$server$is_alive()) {
    client$server$signal(15L)
    client$server$wait()
  }
  known$clients[[client$url]] <- NULL
  if (identical(known$default, client)) known$default <- NULL
  invisible()
}

motes_default_client <- function(client = NULL) {
  server <- known$default$server
  if (!is.null(server) && !server$is_alive()) motes_close()
  known$default <- client %||% known$default %||%
    if (nzchar(Sys.getenv("MOTES_URL"))) motes_client() else motes_local()
  invisible(known$default)
}

print.motes_client <- function(x, ...) {
  cat(if (is.null(x$server)) "Motes at " else "A private Motes server at ", x$url, "\n", sep = "")
  invisible(x)
}
