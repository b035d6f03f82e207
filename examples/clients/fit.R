# Fits a model over HTTP with the packages curl and jsonlite:  Rscript fit.R MODEL DATA [URL]
arguments <- commandArgs(trailingOnly = TRUE)
api <- paste0(if (length(arguments) > 2) arguments[3] else "http://127.0.0.1:8080", "/v1")

# With MOTES_TOKEN and MOTES_TLS_CA, if they are set.
new_handle <- function() {
  handle <- curl::new_handle()
  if (nzchar(ca <- Sys.getenv("MOTES_TLS_CA"))) curl::handle_setopt(handle, cainfo = ca)
  curl::handle_setheaders(handle, Authorization = paste("Bearer", Sys.getenv("MOTES_TOKEN")))
}

call <- function(path, body = NULL) {
  handle <- new_handle()
  if (!is.null(body)) curl::handle_setopt(handle, postfields = body, postfieldsize = length(body))
  response <- curl::curl_fetch_memory(paste0(api, path), handle)
  reply <- jsonlite::fromJSON(rawToChar(response$content))
  if (response$status_code != 200) stop(reply$error$message, call. = FALSE)
  reply
}
bytes_of <- function(path) readBin(path, "raw", file.size(path))

spec <- list(
  model = list(text = rawToChar(bytes_of(arguments[1]))),
  data = list(dataset_id = call("/datasets", bytes_of(arguments[2]))$dataset$id),
  fit = list(target_ess = 400)
)
job <- call("/jobs", charToRaw(jsonlite::toJSON(spec, auto_unbox = TRUE)))$job$id

events <- curl::curl(paste0(api, "/jobs/", job, "/events?progress_only=true"), "r", new_handle())
while (length(line <- readLines(events, 1)) > 0) {
  if (!startsWith(line, "data: ")) next
  chains <- jsonlite::fromJSON(substring(line, 7))$convergence
  if (!is.null(chains)) cat("iteration ", chains$iterations, ": R-hat ", chains$r_hat, "\n", sep = "")
}
close(events)

parameters <- call(paste0("/jobs/", job, "/result"))$result$parameters
for (name in names(parameters)) cat(name, parameters[[name]]$mean, parameters[[name]]$sd, "\n")
