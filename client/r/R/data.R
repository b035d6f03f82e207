# From R's values to the API's messages.

read_bytes <- function(path) {
  if (!file.exists(path) || dir.exists(path)) fail("there is no file '", path, "'")
  readBin(path, "raw", file.size(path))
}

# A text has a `~` after its start, or a line break. Anything else is a path.
model_message <- function(model) {
  if (!is.character(model)) fail("a model is its text or its file's path")
  text <- paste(model, collapse = "\n")
  if (grepl(".~|\n", text) && !file.exists(text)) return(list(text = text))
  list(content = gsub("\n", "", jsonlite::base64_enc(read_bytes(text))), file_name = text)
}

motes_data <- function(source, columns = NULL, missing = NULL, sheet = NULL, date_order = NULL,
                       decimal = NULL) {
  options <- list(
    columns = as.list(columns), missing = I(as.character(missing)), sheet = as.character(sheet),
    date_order = date_order, decimal = decimal
  )
  structure(list(source = source, options = options[lengths(options) > 0]), class = "motes_data")
}

numbers_json <- function(values) {
  texts <- sprintf("%.17g", values)
  texts[is.na(values)] <- '"NaN"'
  texts[is.infinite(values)] <- ifelse(values[is.infinite(values)] > 0, '"Infinity"', '"-Infinity"')
  structure(paste0("[", paste(texts, collapse = ","), "]"), class = "json")
}

# An instant is given as its own zone's clock shows it, as a Date is.
as_texts <- function(values) {
  if (!inherits(values, "POSIXt")) return(as.character(values))
  clock <- format(as.POSIXct(values) + 5e-4, "%Y-%m-%dT%H:%M:%OS3")
  if (all(is.na(clock) | endsWith(clock, "T00:00:00.000"))) return(substr(clock, 1, 10))
  offset <- sub("(..)$", ":\\1", format(values, "%z"))
  ifelse(is.na(values), NA, paste0(sub("\\.000$", "", clock), offset))
}

unit_days <- c(
  seconds = 1 / 86400, minutes = 1 / 1440, hours = 1 / 24, weeks = 7, epiweeks = 7,
  months = 365.2425 / 12, quarters = 365.2425 / 4, years = 365.2425
)

# A length of time becomes a number of the model's unit, or else of days.
column_message <- function(name, values, unit) {
  if (inherits(values, "difftime")) {
    seconds <- 86400 * if (unit %in% names(unit_days)) unit_days[[unit]] else 1
    values <- as.numeric(values, units = "secs") / seconds
  }
  if (!is.null(dim(values)) || (is.list(values) && !inherits(values, "POSIXlt"))) {
    fail("column '", name, "' holds a list or a matrix; give each element a column of its own")
  }
  if ((is.numeric(values) || is.logical(values)) && !inherits(values, "integer64")) {
    return(list(name = name, numbers = list(values = numbers_json(as.numeric(values)))))
  }
  texts <- as_texts(values)
  list(name = name, texts = list(values = I(ifelse(is.na(texts), "", texts))))
}

# `unit` is evaluated only if a column needs it.
source_message <- function(client, source, unit) {
  if (is.list(source) && !is.null(names(source))) {
    columns <- lapply(seq_along(source), \(i) column_message(names(source)[i], source[[i]], unit))
    return(list(table = list(columns = columns)))
  }
  if (is.raw(source)) return(list(dataset_id = upload(client, source)))
  if (!is.character(source) || length(source) != 1) {
    fail("data is a data frame, a list of columns or a file's path, not a ", class(source)[1])
  }
  list(dataset_id = upload(client, read_bytes(source)), file_name = source)
}

data_message <- function(client, data, unit) {
  if (!inherits(data, "motes_data")) data <- motes_data(data)
  c(source_message(client, data$source, unit), data$options)
}

# A named file may also be a vector or a matrix, whose row names are its labels.
as_table <- function(source) {
  if (!is.numeric(source)) return(source)
  source <- as.matrix(source)
  if (is.null(rownames(source))) {
    return(charToRaw(jsonlite::toJSON(unname(source), digits = I(17), na = "null")))
  }
  data.frame(label = rownames(source), source, check.names = FALSE)
}

# The fields `data` and `files` of a request.
inputs_message <- function(client, model, data, files) {
  delayedAssign("unit", call_api(client, "/check", list(model = model))$model$time_unit %||% "")
  if (length(files) > 0 && is.null(names(files))) fail("files is a list with the model's names")
  inputs <- list(
    data = if (!is.null(data)) data_message(client, data, unit),
    files = lapply(files, \(file) data_message(client, as_table(file), unit))
  )
  inputs[lengths(inputs) > 0]
}

common_settings <- c(
  "method", "set", "particles", "resampling", "ess_threshold", "seed", "keep", "moves",
  "block_size", "block_index", "quantiles"
)

hub_quantiles <- c(0.01, 0.025, seq_len(19) / 20, 0.975, 0.99)

grid_axis <- function(name, span) {
  list(parameter = name, from = span[[1]], to = span[[2]], points = span[[3]])
}

setting_message <- function(name, value) {
  switch(name,
    set = , start = , proposal_sd = as.list(value),
    keep = , profile = , job_ids = I(value),
    quantiles = I(if (identical(value, "hub")) hub_quantiles else value),
    seed = format(value, scientific = FALSE),
    from = as_texts(value),
    grid = unname(Map(grid_axis, names(value), value)),
    value
  )
}

# Sorts settings into those of every job and those of this kind.
spec_message <- function(kind, settings) {
  settings <- settings[lengths(settings) > 0]
  if (sum(nzchar(names(settings))) < length(settings)) fail("each setting needs its name")
  if (is.null(names(settings[["proposal_sd"]]))) {
    names(settings)[names(settings) == "proposal_sd"] <- "default_proposal_sd"
  }
  settings <- Map(setting_message, as.character(names(settings)), settings)
  common <- names(settings) %in% common_settings
  own <- settings[!common]
  if (kind == "backtest") {
    of_fits <- !names(own) %in% c("rows", "origins", "every")
    own <- c(own[!of_fits], if (any(of_fits)) list(fit = own[of_fits]))
  }
  spec <- settings[common]
  spec[[kind]] <- if (length(own) > 0) own else structure("{}", class = "json")
  spec
}
