# Calls of the API, which are repeated while the server is away.

new_handle <- function(client, method = "GET", body = NULL) {
  handle <- curl::new_handle(customrequest = method, followlocation = FALSE, http_version = 2L)
  curl::handle_setopt(handle, .list = client$tls)
  if (is_loopback(client$url)) curl::handle_setopt(handle, noproxy = "*")
  headers <- list(Expect = "")
  if (nzchar(client$token)) headers$Authorization <- paste("Bearer", client$token)
  if (!is.null(body)) {
    headers$`Content-Type` <- if (is.raw(body)) "application/octet-stream" else "application/json"
    bytes <- if (is.raw(body)) body else charToRaw(to_json(body))
    curl::handle_setopt(handle, postfields = bytes, postfieldsize_large = length(bytes))
  }
  curl::handle_setheaders(handle, .list = headers)
}

to_json <- function(value) {
  if (length(value) == 0) return("{}")
  enc2utf8(jsonlite::toJSON(value, auto_unbox = TRUE, digits = I(17), json_verbatim = TRUE))
}

as_text <- function(bytes) {
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  text
}

# JSON has no such numbers, so the API spells them.
not_finite <- c("NaN", "Infinity", "-Infinity")

# Makes vectors of the arrays of numbers and of texts.
simplify <- function(value) {
  if (!is.list(value)) return(if (isTRUE(value %in% not_finite)) as.numeric(value) else value)
  if (length(value) == 0) return(value)
  if (!is.null(names(value)) || is.list(value[[1]])) return(lapply(value, simplify))
  flat <- unlist(value)
  texts <- if (is.character(flat)) vapply(value, is.character, NA) else FALSE
  if (any(texts) && all(flat[texts] %in% not_finite)) vapply(value, as.numeric, 0) else flat
}

from_json <- function(text) simplify(jsonlite::parse_json(text))

raise_refusal <- function(status, bytes) {
  error <- tryCatch(from_json(as_text(bytes))$error, error = function(ignored) NULL)
  code <- error$status %||% if (status %in% 502:504) "UNAVAILABLE" else "UNKNOWN"
  fail(error$message %||% paste("the server answered with HTTP status", status), code = code)
}

# curl's own errors become UNAVAILABLE.
reaching <- function(client, transfer) {
  tryCatch(transfer, error = function(error) {
    fail("no answer from ", client$url, ": ", conditionMessage(error), code = "UNAVAILABLE")
  })
}

patiently <- function(client, attempt) {
  lost <- NULL
  repeat {
    outcome <- tryCatch(attempt(), motes_unavailable = identity)
    if (!inherits(outcome, "motes_unavailable")) break
    lost <- lost %||% Sys.time()
    patience <- if (client$answered) client$patience else 2
    if (difftime(Sys.time(), lost, units = "secs") >= patience) stop(outcome)
    Sys.sleep(0.2)
  }
  client$answered <- TRUE
  outcome
}

fetch_bytes <- function(client, path, body = NULL, method = if (is.null(body)) "GET" else "POST") {
  url <- paste0(client$url, "/v1", path)
  patiently(client, function() {
    handle <- new_handle(client, method, body)
    response <- reaching(client, curl::curl_fetch_memory(url, handle))
    if (response$status_code != 200) raise_refusal(response$status_code, response$content)
    response$content
  })
}

call_api <- function(...) from_json(as_text(fetch_bytes(...)))

upload <- function(client, bytes) call_api(client, "/datasets", bytes)$dataset$id

# Makes a request safe to repeat, and leaves the user's random numbers alone.
new_request_id <- function() {
  paste("r", Sys.getpid(), format(Sys.time(), "%s-%OS6"), basename(tempfile("")), sep = "-")
}

# Lists grow, objects merge entry by entry, and other fields are set.
merge_page <- function(whole, page) {
  for (name in names(page)) {
    old <- whole[[name]]
    new <- page[[name]]
    whole[[name]] <- if (is.null(old)) {
      new
    } else if (is.list(new) && !is.null(names(new))) {
      merge_page(old, new)
    } else {
      merge_field(old, new)
    }
  }
  whole
}

# In a page as it was sent, an array is a list. Every page has the zeros that it does not set.
merge_field <- function(old, new) {
  if (is.list(new)) c(old, new) else if (new %in% list(0, "", FALSE)) old else new
}

# Completes the result of a response, which is not simplified yet.
with_pages <- function(job, response) {
  whole <- response$result
  while (nzchar(token <- response$next_page_token %||% "")) {
    response <- raw_call(job, paste0("/result?page_token=", curl::curl_escape(token)))
    whole <- merge_page(whole, response$result)
  }
  simplify(whole)
}

job_path <- function(job, rest = "") paste0("/jobs/", curl::curl_escape(job$id), rest)

raw_call <- function(job, rest, ...) {
  jsonlite::parse_json(as_text(fetch_bytes(job$client, job_path(job, rest), ...)))
}

call_job <- function(job, rest = "", ...) simplify(raw_call(job, rest, ...))

# Gives each whole server-sent event's lines to `take`, until the stream closes.
read_stream <- function(client, path, take) {
  handle <- new_handle(client)
  stream <- curl::curl(paste0(client$url, "/v1", path), handle = handle)
  on.exit(close(stream))
  reaching(client, open(stream, "rbf", blocking = FALSE))
  status <- curl::handle_data(handle)$status_code
  pending <- raw()
  while (isIncomplete(stream)) {
    bytes <- reaching(client, readBin(stream, "raw", 2^20))
    if (length(bytes) == 0) Sys.sleep(0.02)
    pending <- c(pending, bytes)
    breaks <- which(pending == as.raw(10))
    end <- max(0, breaks[c(FALSE, diff(breaks) == 1)])
    if (status != 200 || end == 0) next
    messages <- strsplit(as_text(pending[seq_len(end)]), "\n\n", fixed = TRUE)[[1]]
    pending <- pending[-seq_len(end)]
    for (lines in strsplit(messages, "\n", fixed = TRUE)) take(lines)
  }
  if (status != 200) raise_refusal(status, pending)
}
