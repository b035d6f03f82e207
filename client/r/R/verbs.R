# The verbs that run a job and wait for it.

run <- function(kind, model, data, ..., progress = interactive(), client = NULL) {
  motes_result(motes_submit(kind, model, data, ..., client = client), progress, client)
}

motes_check <- function(model, data = NULL, files = NULL, client = motes_default_client()) {
  model <- model_message(model)
  request <- c(list(model = model), inputs_message(client, model, data, files))
  report <- call_api(client, "/check", request)
  if (length(report$errors) > 0) fail(trimws(report$formatted_errors, "right"))
  raise_warnings(unlist(report$warnings))
  list(model = report[["model"]], data = report[["data"]])
}

motes_simulate <- function(model, data = NULL, ...) run(kind = "simulate", model, data, ...)

motes_likelihood <- function(model, data, ...) run(kind = "likelihood", model, data, ...)

motes_filter <- function(model, data, ...) run(kind = "filter", model, data, ...)

motes_smooth <- function(model, data, ...) run(kind = "smooth", model, data, ...)

motes_fit <- function(model, data, ...) run(kind = "fit", model, data, ...)

motes_maximize <- function(model, data, ...) run(kind = "maximize", model, data, ...)

motes_backtest <- function(model, data, ...) run(kind = "backtest", model, data, ...)

motes_predict <- function(job, ...) run(kind = "predict", NULL, NULL, job_id = job, ...)

motes_forecast <- function(job, data = NULL, ...) {
  run(kind = "forecast", NULL, data, job_id = job, ...)
}

motes_compare <- function(jobs, ...) run(kind = "compare", NULL, NULL, job_ids = jobs, ...)
