# The draws of a job, and their form in the package posterior.

iterations_of <- function(batch, count) {
  seq(batch$first_iteration, by = batch[["stride"]] %||% 1, length.out = count)
}

# A row for each chain and iteration, with the columns that `columns_of` finds in each batch.
draws_frame <- function(batches, columns_of) {
  chains <- vapply(batches, \(batch) as.numeric(batch$chain), 0)
  stack_frames(lapply(batches[order(chains)], function(batch) {
    columns <- Filter(length, columns_of(batch))
    if (length(columns) == 0) return(NULL)
    join(list(chain = batch$chain, iteration = iterations_of(batch, length(columns[[1]]))), columns)
  }))
}

# Makes columns of numbers that come draw by draw.
as_columns <- function(numbers, names) {
  if (length(numbers) == 0) return(list())
  stats::setNames(split(numbers, seq_along(names)), names)
}

draw_frames <- function(message, batches) {
  names <- message$names
  groups <- if (length(names$groups) > 0) names$groups else "1"
  values_of <- function(entries, order) lapply(in_order(entries, order), `[[`, "values")
  parameters <- function(batch) {
    columns <- values_of(batch$parameters, names$parameters)
    if (length(columns) > 0) join(columns, list(log_likelihood = batch[["log_likelihood"]]))
  }
  # "u[2]" of the group "a" is "u[a,2]".
  effects <- outer(as.character(names$effects), groups, function(effect, group) {
    stem <- sub("\\[.*", "", effect)
    rest <- substring(effect, nchar(stem) + 2)
    sprintf("%s[%s%s", stem, group, ifelse(nzchar(rest), paste0(",", rest), "]"))
  })
  warm <- vapply(batches, \(batch) isTRUE(batch$warmup), NA)
  kept <- batches[!warm]
  rows <- seq_along(message$times)
  list(
    draws = draws_frame(kept, parameters), warmup = draws_frame(batches[warm], parameters),
    effect_draws = draws_frame(kept, \(batch) as_columns(batch$effects, effects)),
    derived_draws = draws_frame(kept, \(batch) values_of(batch$derived, names$derived)),
    row_log_likelihoods = draws_frame(kept, \(x) as_columns(x$row_log_likelihoods, rows)),
    group_log_likelihoods = draws_frame(kept, \(x) as_columns(x$group_log_likelihoods, groups))
  )
}

draws_of_result <- function(x, ...) {
  frames <- Filter(nrow, list(x$draws[-ncol(x$draws)], x$effect_draws))
  if (x$kind != "fit" || length(frames) == 0) fail("only the whole result of a fit has draws")
  keys <- frames[[1]][1:2]
  draws <- do.call(cbind, lapply(frames, \(frame) frame[-(1:2)]))
  draws$.chain <- keys$chain
  draws$.iteration <- keys$iteration
  # posterior needs chains of one length.
  shortest <- min(tapply(keys$iteration, keys$chain, max))
  posterior::as_draws_df(draws[keys$iteration <= shortest, ])
}
