skip_if_not_installed("ggplot2")

last_layer <- function(plot) ggplot2::layer_data(plot, length(plot$layers))

test_that("a forecast is drawn after its history, with what was held out", {
  fit <- motes_fit(walk, days[1:6, ], seed = 1)
  usual <- motes_forecast(fit, days[7:8, ], score = TRUE, seed = 1)
  calm <- motes_forecast(fit, rows = 2, set = c(sd = 0.01), from = days$day[8], seed = 1)
  expect_equal(calm$observations$mean[1], usual$observations$mean[1])
  plot <- motes_plot_forecast(list(a = usual, b = calm))
  expect_equal(last_layer(plot)$y, days$y)
  expect_equal(ggplot2::layer_data(plot, 3)$y,
               c(usual$observations$median, calm$observations$median))
  expect_equal(last_layer(plot(fit))$y, days$y[1:6])
  expect_equal(nrow(last_layer(motes_plot_traces(fit))), nrow(fit$draws))
  expect_equal(sum(ggplot2::layer_data(motes_plot_pit(motes_predict(fit)), 1)$count), 5)
  expect_error(motes_plot_bands(fit, "z"), "no 'z'")
})

test_that("the scores by horizon are those of the server", {
  tested <- motes_backtest(walk, days, rows = 2, origins = 3, seed = 1, chains = 2)
  points <- ggplot2::layer_data(motes_plot_scores(tested), 1)
  expect_equal(points$y[1:2], tested$scores_by_horizon$crps)
})
