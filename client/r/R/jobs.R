# Jobs on the server.

new_job <- function(client, id) structure(list(job_id = id, url = client$url), class = "motes_job")

print.motes_job <- function(x, ...) {
  cat("Job ", x$job_id, " at ", x$url, "\n", sep = "")
  invisible(x)
}

# The `id` and `client` of a job, a result, an id, or the path of a job's file.
locate <- function(job, client) {
  if (inherits(job, c("motes_job", "motes_result"))) {
    client <- client %||% known$clients[[job$url]] %||% motes_default_client()
    return(list(id = job$job_id, client = client))
  }
  if (!is.character(job) || length(job) != 1) fail("a job is a result, an id or a job file's path")
  client <- client %||% motes_default_client()
  if (file.exists(job) || grepl("[./~]", job)) {
    request <- list(dataset_id = upload(client, read_bytes(job)), reuse = TRUE)
    job <- call_api(client, "/import", request)$job$id
  }
  list(id = job, client = client)
}

state_of <- function(status) tolower(sub("^JOB_STATE_", "", status$state))

# Blocks until the job ends, in whatever state. An interrupt stops only the waiting.
await <- function(job, progress = FALSE) {
  status <- call_job(job)$job
  if (progress) {
    name <- paste(status$kind, job$id)
    format <- "{cli::pb_name}{cli::pb_bar} {cli::pb_percent} {cli::pb_status}"
    cli::cli_progress_bar(name, total = 1001, format = format)
  }
  pause <- 0.01
  while (state_of(status) %in% c("queued", "running")) {
    if (progress) {
      done <- round(1000 * (status$progress$fraction %||% 0))
      cli::cli_progress_update(set = done, status = status$progress$phase %||% "queued")
    }
    Sys.sleep(pause <- min(1.5 * pause, 0.5))
    status <- call_job(job)$job
  }
  status
}

await_success <- function(job, progress = FALSE) {
  status <- await(job, progress)
  switch(state_of(status),
    failed = fail("job ", job$id, " failed: ", status$error, code = "JOB_FAILED"),
    cancelled = fail("job ", job$id, " was cancelled", code = "CANCELLED"),
    status
  )
}

motes_submit <- function(kind, model = NULL, data = NULL, ..., files = NULL, client = NULL) {
  settings <- list(...)
  earlier <- list()
  for (name in intersect(names(Filter(length, settings)), c("job_id", "job_ids", "warm"))) {
    jobs <- lapply(if (name == "job_ids") settings[[name]] else settings[name], locate, client)
    settings[[name]] <- unname(vapply(jobs, `[[`, "", "id"))
    client <- jobs[[1]]$client
    earlier <- c(earlier, jobs)
  }
  client <- client %||% motes_default_client()
  spec <- spec_message(kind, settings)
  if (!is.null(model)) spec$model <- model_message(model)
  spec <- c(spec, inputs_message(client, spec[["model"]] %||% model_of(earlier[[1]]), data, files))
  for (job in earlier) await(job)
  request <- list(spec = spec, request_id = new_request_id())
  new_job(client, call_api(client, "/jobs", request)$job$id)
}

model_of <- function(job) list(text = call_job(job)$job$spec$model$text)

motes_status <- function(job, client = NULL) call_job(locate(job, client))$job

motes_list <- function(limit = 100, client = motes_default_client()) {
  jobs <- list()
  token <- ""
  while (length(jobs) < limit) {
    query <- sprintf("?page_size=%d&page_token=%s", min(limit - length(jobs), 1000), token)
    page <- call_api(client, paste0("/jobs", query))
    jobs <- c(jobs, page$jobs)
    if (!nzchar(token <- curl::curl_escape(page$next_page_token %||% ""))) break
  }
  field <- function(name) vapply(jobs, \(job) job[[name]] %||% "", "")
  data.frame(
    id = field("id"), kind = field("kind"), state = vapply(jobs, state_of, ""),
    model = field("model_name"), data = field("data_name"),
    created = as.POSIXct(field("create_time"), "UTC", "%Y-%m-%dT%H:%M:%OS")
  )
}

watch <- function(job, callback, after_event = 0, progress_only = FALSE) {
  stream <- list2env(list(last = format(after_event, scientific = FALSE), ended = FALSE))
  take <- function(lines) {
    stream$ended <- "event: end" %in% lines
    if (!any(startsWith(lines, "id: "))) return()
    event <- from_json(sub("^data: ", "", lines[startsWith(lines, "data: ")]))
    stream$last <- event$number
    callback(event)
  }
  while (!stream$ended) {
    patiently(job$client, function() {
      query <- paste0("/events?after_event=", stream$last, if (progress_only) "&progress_only=true")
      # A stream that was working is simply resumed.
      before <- stream$last
      tryCatch(
        read_stream(job$client, job_path(job, query), take),
        motes_unavailable = function(error) if (identical(before, stream$last)) stop(error)
      )
    })
  }
}

motes_watch <- function(job, callback, after_event = 0, progress_only = FALSE, client = NULL) {
  watch(locate(job, client), callback, after_event, progress_only)
  invisible()
}

read_draws <- function(job, status) {
  found <- list2env(list(draws = list()))
  if (!status$kind %in% c("fit", "maximize", "predict")) return(list())
  watch(job, function(event) {
    if (!is.null(event[["appended"]])) found$draws <- list()
    if (!is.null(event[["draws"]])) found$draws[[length(found$draws) + 1]] <- event[["draws"]]
  })
  found$draws
}

# A result is whole without it, so data that has expired is no error.
read_data <- function(job, status) {
  if (status$kind %in% c("simulate", "likelihood", "compare")) return(NULL)
  tryCatch(call_job(job, "/data")$columns, motes_error = function(ignored) NULL)
}

motes_result <- function(job, progress = interactive(), client = NULL) {
  job <- locate(job, client)
  repeat {
    status <- await_success(job, progress)
    message <- tryCatch(with_pages(job, raw_call(job, "/result")), motes_aborted = \(error) NULL)
    draws <- read_draws(job, status)
    # Otherwise the job has gone on, and what was read is of its old result.
    if (!is.null(message) && call_job(job)$job$last_event == status$last_event) break
  }
  raise_warnings(c(status[["error"]], unlist(message$warnings)))
  new_result(job, message, draws, read_data(job, status))
}

raise_warnings <- function(texts) {
  for (text in texts) warning(warningCondition(text, class = "motes_warning"))
}

motes_cancel <- function(job, client = NULL) {
  invisible(call_job(locate(job, client), "/cancel", list())$job)
}

motes_finish <- function(job, progress = interactive(), client = NULL) {
  job <- locate(job, client)
  call_job(job, "/finish", list())
  motes_result(job$id, progress, job$client)
}

motes_extend <- function(job, ..., progress = interactive(), client = NULL) {
  job <- locate(job, client)
  request <- list(request_id = new_request_id())
  if (...length() > 0) request$extension <- list(...)
  call_job(job, "/extend", request)
  error <- await(job, progress)[["error"]]
  if (!is.null(error)) fail("job ", job$id, ": ", error, code = "JOB_FAILED")
  motes_result(job$id, FALSE, job$client)
}

motes_append <- function(job, data, replace = FALSE, files = NULL, client = NULL) {
  job <- locate(job, client)
  request <- list(replace = replace, request_id = new_request_id(), recognize_repeats = TRUE)
  request <- c(request, inputs_message(job$client, model_of(job), data, files))
  repeat {
    response <- tryCatch(raw_call(job, "/append", request), motes_aborted = \(error) NULL)
    if (!is.null(response$result)) break
    await_success(job)
  }
  message <- with_pages(job, response)
  raise_warnings(unlist(message$warnings))
  new_result(job, message)
}

motes_delete <- function(job, client = NULL) {
  call_job(locate(job, client), method = "DELETE")
  invisible()
}

motes_export <- function(job, path, client = NULL) {
  job <- locate(job, client)
  await_success(job)
  # An earlier file stays whole until the new one is.
  partial <- tempfile(".partial", dirname(path))
  on.exit(unlink(partial))
  writeBin(fetch_bytes(job$client, job_path(job, "/export")), partial)
  if (!file.rename(partial, path)) fail("cannot write '", path, "'")
  invisible(path)
}

motes_import <- function(path, client = motes_default_client()) {
  request <- list(dataset_id = upload(client, read_bytes(path)), request_id = new_request_id())
  motes_result(call_api(client, "/import", request)$job$id, FALSE, client)
}
