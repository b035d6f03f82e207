# What a job found, as data frames.

in_order <- function(entries, order) {
  entries[intersect(c(unlist(order), names(entries)), names(entries))]
}

# Binds frames whose columns may differ.
stack_frames <- function(frames) {
  frames <- Filter(NROW, unname(frames))
  if (length(frames) == 0) return(data.frame())
  names <- unique(unlist(lapply(frames, names)))
  columns <- lapply(names, function(name) {
    missing <- Find(Negate(is.null), lapply(frames, `[[`, name))[NA_integer_]
    do.call(c, lapply(frames, \(frame) frame[[name]] %||% rep(missing, nrow(frame))))
  })
  list2DF(stats::setNames(columns, names))
}

# A name that is already taken gets "_" at its end.
join <- function(keys, columns) {
  for (name in names(columns)) {
    free <- name
    while (free %in% names(keys)) free <- paste0(free, "_")
    keys[[free]] <- columns[[name]]
  }
  list2DF(lapply(keys, rep, length.out = max(0, lengths(keys))))
}

# The plain fields of a summary, with each of any chosen quantiles as one, such as "q0.01".
fields_of <- function(summary) {
  quantiles <- summary[["quantiles"]]
  quantiles <- lapply(quantiles[order(as.numeric(names(quantiles)))], unlist, use.names = FALSE)
  fields <- Filter(is.atomic, summary)
  names(fields)[names(fields) == "values"] <- "value"
  fields <- in_order(fields, c(
    "value", "estimate", "standard_error", "mean", "sd", "lower_95", "lower_50", "median",
    "upper_50", "upper_95"
  ))
  c(fields, stats::setNames(quantiles, sprintf("q%s", names(quantiles))))
}

# A row for each entry, under `key`.
by_name <- function(entries, order, key) {
  entries <- in_order(entries, order)
  stack_frames(Map(function(name, summary) {
    join(stats::setNames(list(name), key), fields_of(summary))
  }, names(entries), entries))
}

as_times <- function(texts) {
  if (!any(grepl("T", texts, fixed = TRUE))) return(as.Date(texts, "%Y-%m-%d"))
  as.POSIXct(ifelse(grepl("T", texts), texts, paste0(texts, "T00:00:00")), "UTC", "%FT%H:%M:%OS")
}

time_column <- function(message) message$names[["time_column"]] %||% "t"

# The user's own group and time columns.
row_keys <- function(message) {
  keys <- list()
  dated <- length(message$dates) > 0
  if (length(message$groups) > 0) keys[[message$names$group_column]] <- message$groups
  keys[[time_column(message)]] <- if (dated) as_times(message$dates) else unlist(message$times)
  if (length(message$origins) == 0) return(keys)
  origins <- if (dated) as_times(message$origins) else as.numeric(message$origins)
  as.list(join(keys, list(origin = origins, horizon = message$horizons)))
}

# A row for each variable and row of the data.
by_row <- function(message, field, kind) {
  entries <- in_order(message[[field]], message$names[[kind]])
  keys <- if (length(entries) > 0) row_keys(message)
  stack_frames(Map(function(name, summary) {
    label <- if (length(message$labels) > 0) list(labelled = labelled(message, name))
    join(keys, c(list(variable = name), label, fields_of(summary)))
  }, names(entries), entries))
}

labelled <- function(message, names) {
  vapply(names, \(name) message$names$labelled[[name]] %||% name, "", USE.NAMES = FALSE)
}

# A row for each variable, entry of its `field` and row of the data.
nested_frame <- function(message, field, key, value) {
  entries <- c(
    in_order(message$states, message$names$states),
    in_order(message$observations, message$names$observations)
  )
  entries <- Filter(\(summary) length(summary[[field]]) > 0, entries)
  keys <- if (length(entries) > 0) row_keys(message)
  stack_frames(Map(function(name, summary) {
    stack_frames(Map(function(entry, numbers) {
      join(keys, stats::setNames(list(name, entry, numbers$values), c("variable", key, value)))
    }, names(summary[[field]]), summary[[field]]))
  }, names(entries), entries))
}

paths_frame <- function(message) {
  paths <- nested_frame(message, "paths", "path", "value")
  if (nrow(paths) > 0) paths$path <- as.integer(paths$path)
  paths
}

# A row for each entry and each of its parts.
by_part <- function(entries, order, key, parts_of) {
  entries <- in_order(entries, order)
  stack_frames(Map(function(name, entry) {
    parts <- parts_of(entry)
    if (nrow(parts) > 0) join(stats::setNames(list(name), key), parts)
  }, names(entries), entries))
}

records_frame <- function(records) stack_frames(lapply(records, \(x) join(list(), fields_of(x))))

rows_frame <- function(message) {
  columns <- list(
    ess = message$ess, log_likelihood_increment = message$log_likelihood_increments,
    log_evidence = message$running_log_evidence
  )
  columns <- columns[lengths(columns) > 0]
  if (length(columns) > 0) join(row_keys(message), columns) else data.frame()
}

# As data that the model can be fitted to. The elements of a vector are columns.
simulated_frame <- function(message) {
  entries <- c(
    in_order(message$inputs, message$names$inputs),
    in_order(message$observations, message$names$observations)
  )
  columns <- Filter(length, lapply(entries, `[[`, "values"))
  if (length(columns) > 0) join(row_keys(message), columns) else data.frame()
}

grid_frame <- function(message) {
  grid <- message[["grid"]]
  axes <- lapply(in_order(grid[["parameters"]], message$names$parameters), `[[`, "values")
  join(axes, Filter(is.atomic, grid[names(grid) != "replicates"]))
}

kinds <- c(
  "simulate", "likelihood", "filter", "smooth", "fit", "maximize", "forecast", "predict",
  "backtest", "compare"
)

new_result <- function(job, message, draws = list(), data = NULL) {
  names <- message$names
  result <- list(
    job_id = job$id, url = job$client$url,
    kind = intersect(kinds, names(message$provenance$spec))[1],
    warnings = as.character(message$warnings),
    log_likelihood = message[["log_likelihood"]], log_evidence = message[["log_evidence"]],
    parameters = by_name(message[["parameters"]], names$parameters, "parameter"),
    derived = by_name(message[["derived"]], names$derived, "variable"),
    effects = by_part(
      message[["effects"]], names$effects, "effect", \(x) by_name(x$groups, names$groups, "group")
    ),
    states = by_row(message, "states", "states"),
    predicted_states = by_row(message, "predicted_states", "states"),
    observations = by_row(message, "observations", "observations"),
    running_parameters = by_row(message, "running_parameters", "parameters"),
    paths = paths_frame(message),
    covariance = nested_frame(message, "covariance", "with", "covariance"),
    rows = rows_frame(message), simulated = simulated_frame(message),
    data = by_row(data, "observations", "observations"),
    scores = by_name(message[["scores"]], names$observations, "variable"),
    scores_by_horizon = by_part(
      message[["scores"]], names$observations, "variable", \(x) records_frame(x$by_horizon)
    ),
    grid = grid_frame(message),
    profiles = by_part(
      message[["maximum"]]$profiles, names$parameters, "parameter", \(x) join(list(), fields_of(x))
    ),
    comparison = records_frame(message[["comparison"]]),
    message = message
  )
  structure(c(result, draw_frames(message, draws)), class = "motes_result")
}

print.motes_result <- function(x, ...) {
  converged <- x$message[["fit"]]$converged
  facts <- c(
    paste(x$kind, x$job_id),
    if (!is.null(converged)) if (converged) "converged" else "not converged",
    if (!is.null(x$log_likelihood)) sprintf("log-likelihood %.3f", x$log_likelihood),
    if (length(x$message$times) > 0) paste(length(x$message$times), "rows")
  )
  cat(paste(facts, collapse = ", "), "\n", sep = "")
  hidden <- c("lower_50", "upper_50", "ess_tail", "mcse", "pit", "origin")
  unscored <- setdiff(names(x$observations), c("crps", "wis", "log_score"))
  ahead <- if (x$kind == "forecast") utils::head(x$observations[unscored], 20)
  for (table in Filter(NROW, list(x$parameters, x$derived, x$comparison, ahead, x$scores))) {
    cat("\n")
    print(table[setdiff(names(table), hidden)], digits = 3, row.names = FALSE)
  }
  if (length(x$warnings) > 0) cat("\n", paste0("Warning: ", x$warnings, "\n"), sep = "")
  invisible(x)
}
