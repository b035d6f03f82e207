# Ready plots, each a ggplot.

utils::globalVariables(".data")

most_panels <- 12

new_plot <- function(rows, x, y = NULL) {
  if (!requireNamespace("ggplot2", quietly = TRUE)) fail("plots need the package ggplot2")
  if (NROW(rows) == 0) fail("this result has nothing for this plot")
  ggplot2::ggplot(rows) + ggplot2::labs(x = x, y = y, colour = NULL, fill = NULL) +
    ggplot2::theme_bw() + ggplot2::theme(legend.position = "bottom")
}

# The rows of some variables, with a factor `panel`.
choose_panels <- function(result, rows, variables) {
  unknown <- setdiff(variables, rows$variable)
  if (length(unknown) > 0) fail("this result has no '", unknown[1], "'")
  variables <- variables %||% utils::head(unique(rows$variable), most_panels)
  rows <- rows[rows$variable %in% variables, , drop = FALSE]
  rows$panel <- factor(rows$variable, variables, labelled(result$message, variables))
  rows
}

# The rows of one group, with the time in `.time`.
choose_group <- function(result, rows, group) {
  if (nrow(rows) == 0) return(rows)
  names <- result$message$names
  rows$.time <- rows[[time_column(result$message)]]
  if (length(names$groups) == 0) return(rows)
  group <- group %||% names$groups[1]
  if (!group %in% names$groups) fail("this result has no group '", group, "'")
  rows[rows[[names$group_column]] == group, , drop = FALSE]
}

# The job's data and any that was held out, as `value`.
data_points <- function(result, group, history) {
  known <- choose_group(result, result$data, group)
  if (nrow(known) > 0) known$source <- "data"
  seen <- choose_group(result, result$observations, group)
  known <- known[known$.time %in% utils::tail(unique(known$.time), history %||% Inf), ]
  if (is.null(seen[["observed"]]) || result$kind == "backtest") return(known)
  seen$value <- seen$observed
  seen$source <- if (result$kind == "forecast") "held out" else "data"
  stack_frames(list(if (result$kind == "forecast") known, seen))
}

band_layers <- function(rows) {
  ribbon <- function(level) {
    edges <- paste0(c("lower_", "upper_"), level)
    if (!edges[1] %in% names(rows)) return(NULL)
    ggplot2::geom_ribbon(alpha = 0.2, na.rm = TRUE, ggplot2::aes(
      .data$.time, ymin = .data[[edges[1]]], ymax = .data[[edges[2]]],
      fill = .data$scenario, group = .data$line
    ))
  }
  middle <- if ("median" %in% names(rows)) "median" else "value"
  along <- ggplot2::aes(.data$.time, .data[[middle]], colour = .data$scenario, group = .data$line)
  draw <- if (anyDuplicated(rows[c("panel", "line")])) ggplot2::geom_line else ggplot2::geom_point
  list(ribbon(95), ribbon(50), draw(along, na.rm = TRUE))
}

plot_rows <- function(results, fields, variables, group, history = NULL) {
  first <- results[[1]]
  rows <- stack_frames(Map(function(name, result) {
    own <- choose_group(result, stack_frames(result[fields]), group)
    if (nrow(own) > 0) cbind(own, scenario = name, line = paste(name, own[["origin"]]))
  }, names(results), results))
  points <- data_points(first, group, history)
  if (nrow(rows) == 0) fail("this result has nothing for this plot")
  both <- choose_panels(first, stack_frames(list(rows, points)), variables)
  rows <- both[!is.na(both$scenario), ]
  rows$scenario <- factor(rows$scenario, names(results))
  colours <- rep_len(c("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b"), length(results))
  guide <- if (length(results) > 1) "legend" else "none"
  names <- first$message$names
  title <- if (length(names$groups) > 0) paste(names$group_column, group %||% names$groups[1])
  plot <- new_plot(rows, time_column(first$message)) + band_layers(rows) +
    ggplot2::scale_discrete_manual(c("colour", "fill"), values = colours, guide = guide) +
    ggplot2::facet_wrap("panel", ncol = 1, scales = "free_y") + ggplot2::ggtitle(title)
  if (nrow(points) == 0) return(plot)
  shapes <- ggplot2::aes(.data$.time, .data$value, shape = .data$source)
  guide <- if (length(unique(points$source)) > 1) "legend" else "none"
  plot + ggplot2::geom_point(shapes, both[is.na(both$scenario), ], size = 1.3, na.rm = TRUE) +
    ggplot2::scale_shape_manual(NULL, values = c(16, 4), guide = guide)
}

motes_plot_bands <- function(result, variables = NULL, group = NULL) {
  plot_rows(list(result = result), c("states", "observations"), variables, group)
}

motes_plot_forecast <- function(forecasts, variables = NULL, group = NULL, history = NULL) {
  if (inherits(forecasts, "motes_result")) forecasts <- list(forecast = forecasts)
  if (is.null(names(forecasts))) fail("give the scenarios names, as in list(usual = a, closed = b)")
  fields <- c("observations", if (!is.null(variables)) "states")
  plot_rows(forecasts, fields, variables, group, history)
}

motes_plot_pit <- function(result, variables = NULL) {
  rows <- result$observations
  rows <- choose_panels(result, rows[!is.na(rows[["pit"]] %||% logical()), ], variables)
  bars <- ggplot2::aes(.data$pit, ggplot2::after_stat(.data$density))
  new_plot(rows, "PIT", "density") +
    ggplot2::geom_histogram(bars, breaks = 0:10 / 10, fill = "#1f77b4", alpha = 0.6) +
    ggplot2::geom_hline(yintercept = 1, linetype = "dashed") + ggplot2::facet_wrap("panel")
}

motes_plot_scores <- function(result, variables = NULL) {
  if (nrow(result$scores) == 0) fail("this result has no scores")
  rows <- choose_panels(result, result$observations, variables)
  rows <- rows[!is.na(rows$observed), ]
  inside <- function(lower, upper) 100 * (rows$observed >= lower & rows$observed <= upper)
  measures <- list(
    CRPS = rows$crps, WIS = rows$wis, `50% interval` = inside(rows$lower_50, rows$upper_50),
    `95% interval` = inside(rows$lower_95, rows$upper_95)
  )
  sides <- factor(1:2, labels = c("score (lower is better)", "coverage, %"))
  means <- do.call(rbind, Map(function(name, values, side) {
    cbind(stats::aggregate(list(mean = values), rows[c("panel", "horizon")], mean),
          measure = factor(name, names(measures)), side = sides[side])
  }, names(measures), measures, c(1, 1, 2, 2)))
  nominal <- data.frame(side = sides[2], level = c(50, 95))
  along <- ggplot2::aes(.data$horizon, .data$mean, colour = .data$measure)
  new_plot(means, "rows ahead") + ggplot2::geom_point(along) +
    (if (max(means$horizon) > 1) ggplot2::geom_line(along)) + ggplot2::expand_limits(y = 0) +
    ggplot2::geom_hline(ggplot2::aes(yintercept = .data$level), nominal, linetype = "dashed") +
    ggplot2::scale_x_continuous(breaks = \(limits) unique(round(pretty(limits)))) +
    ggplot2::facet_wrap(c("panel", "side"), ncol = 2, scales = "free_y")
}

drawn_parameters <- function(result, parameters, most) {
  drawn <- names(result$draws)[-c(1, 2, ncol(result$draws))]
  unknown <- setdiff(parameters, drawn)
  if (length(unknown) > 0) fail("this result has no draws of '", unknown[1], "'")
  parameters %||% utils::head(drawn, most)
}

motes_plot_traces <- function(result, parameters = NULL) {
  draws <- result$draws
  rows <- stack_frames(lapply(drawn_parameters(result, parameters, most_panels), function(name) {
    data.frame(draws[1:2], variable = name, value = draws[[name]])
  }))
  along <- ggplot2::aes(.data$iteration, .data$value, colour = paste("chain", .data$chain))
  new_plot(choose_panels(result, rows, NULL), "iteration") +
    ggplot2::geom_line(along, linewidth = 0.25) + ggplot2::facet_wrap("panel", scales = "free_y")
}

motes_plot_pairs <- function(result, parameters = NULL) {
  names <- drawn_parameters(result, parameters, 6)
  if (length(names) < 2) fail("a plot of pairs needs the draws of two parameters")
  draws <- result$draws[seq(1, nrow(result$draws), by = 1 + nrow(result$draws) %/% 4000), ]
  label <- function(name) factor(name, names, labelled(result$message, names))
  rows <- do.call(rbind, lapply(utils::combn(names, 2, simplify = FALSE), function(pair) {
    data.frame(
      across = label(pair[1]), down = label(pair[2]), x = draws[[pair[1]]], y = draws[[pair[2]]]
    )
  }))
  points <- ggplot2::aes(.data$x, .data$y)
  new_plot(rows, NULL) + ggplot2::geom_point(points, size = 0.4, alpha = 0.3, colour = "#1f77b4") +
    ggplot2::facet_grid(down ~ across, scales = "free", switch = "both") +
    ggplot2::theme(strip.placement = "outside", strip.background = ggplot2::element_blank())
}

plot.motes_result <- function(x, ...) {
  draw <- if (x$kind %in% c("forecast", "backtest")) motes_plot_forecast else motes_plot_bands
  draw(x, ...)
}
