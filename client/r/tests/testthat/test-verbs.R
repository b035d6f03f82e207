test_that("a fit has the exact posterior, as frames and as draws", {
  fit <- motes_fit(model, data, seed = 1, target_ess = 4000, quantiles = 0.1)
  error <- 5 * sqrt(0.2 / 4000)
  expect_lt(abs(fit$parameters$mean - 1), error)
  expect_lt(abs(fit$parameters$q0.1 - qnorm(0.1, 1, sqrt(0.2))), 2 * error)
  expect_equal(mean(fit$draws$m), fit$parameters$mean)
  expect_output(print(fit), "converged")
  skip_if_not_installed("posterior")
  draws <- posterior::as_draws_df(fit)
  expect_equal(posterior::variables(draws), "m")
  expect_equal(posterior::nchains(draws), 4)
  expect_equal(as.numeric(posterior::summarise_draws(fit)$mean), fit$parameters$mean)
})

test_that("numbers, dates and missing values arrive as they are", {
  exact <- data.frame(y = c(1 / 3, NA, pi))
  result <- motes_likelihood(model, exact, set = c(m = 0.1))
  expect_equal(result$log_likelihood, sum(dnorm(exact$y, 0.1, log = TRUE), na.rm = TRUE),
               tolerance = 1e-13)
  filtered <- kalman(motes_filter, days)
  expect_equal(filtered$states$day, days$day)
  expect_equal(filtered$data$value, days$y)
})

test_that("a length of time counts the model's unit", {
  text <- "time age in hours\nobservation { y ~ normal(t, 1) }"
  timed <- data.frame(age = as.difftime(c(60, 180), units = "mins"), y = c(1, 3))
  expect_equal(motes_likelihood(text, timed)$log_likelihood, 2 * dnorm(0, log = TRUE))
})

test_that("labels stay text, and effects have draws", {
  text <- "group id\nparam m ~ normal(0, 1)\neffect u ~ normal(m, 1)
           observation { y ~ normal(u, 1) }"
  labels <- c("007", "\u00e9\"{x}", "1e3")
  fit <- motes_fit(text, data.frame(id = factor(rep(labels, each = 2)), y = 1:6 / 3), seed = 1)
  expect_equal(fit$effects$group, labels)
  expect_equal(unname(colMeans(fit$effect_draws[-(1:2)])), fit$effects$mean)
  checked <- motes_predict(fit, pointwise = TRUE, seed = 1)
  expect_equal(names(checked$group_log_likelihoods)[-(1:2)], labels)
  expect_equal(rowSums(checked$group_log_likelihoods[-(1:2)]),
               rowSums(checked$row_log_likelihoods[-(1:2)]))
})

test_that("a long result comes whole from its pages", {
  long <- data.frame(day = 1:30000, y = sin(1:30000))
  filtered <- kalman(motes_filter, long)
  expect_equal(filtered$states$day, long$day)
  expect_equal(sum(filtered$rows$log_likelihood_increment), filtered$log_likelihood)
})

test_that("appended and revised rows equal one run", {
  whole <- kalman(motes_filter, days)
  wrong <- days[1:5, ]
  wrong$y[2] <- 9
  job <- kalman(motes_filter, wrong)
  expect_equal(motes_append(job, days[6:8, ])$states$day, days$day[6:8])
  motes_append(job, days[2, ], replace = TRUE)
  expect_equal(motes_result(job)$states, whole$states)
})

test_that("a job's file gives the same forecast on another server", {
  fit <- motes_fit(walk, days, seed = 1)
  path <- motes_export(fit, tempfile(fileext = ".motes"))
  other <- motes_local(workers = 1)
  on.exit(motes_close(other))
  expect_equal(motes_forecast(path, rows = 2, seed = 3, client = other)$observations,
               motes_forecast(fit, rows = 2, seed = 3)$observations)
  expect_equal(motes_import(path, other)$draws, fit$draws)
})

test_that("the other verbs give their frames", {
  expect_equal(motes_check(walk, days)$model$states, "x")
  expect_equal(names(motes_simulate(walk, rows = 5, seed = 1)$simulated), c("day", "y"))
  expect_equal(nrow(kalman(motes_smooth, days, paths = 3)$paths), 24)
  grid <- motes_likelihood(model, data, grid = list(m = c(0, 2.5, 3)))$grid
  expect_equal(grid$m[which.max(grid$log_likelihood)], 1.25)
  expect_equal(motes_maximize(model, data)$parameters$estimate, 1.25, tolerance = 1e-4)
  table <- "table w[2]\nobservation { y ~ normal(w[2], 1) }"
  expect_equal(motes_likelihood(table, list(y = 3), files = list(w = c(1, 3)))$log_likelihood,
               dnorm(0, log = TRUE))
  fits <- lapply(c(model, sub("0, 1", "5, 1", model)), motes_fit, data, seed = 1)
  evidence <- motes_compare(fits, seed = 1)$comparison
  expect_equal(evidence$job_id[which.max(evidence$log_evidence)], fits[[1]]$job_id)
  longer <- motes_extend(fits[[1]], iterations = 50)
  expect_equal(nrow(longer$draws), nrow(fits[[1]]$draws) + 200)
  expect_true(motes_fit(model, rbind(data, 1), warm = longer, seed = 1)$message$fit$converged)
})

test_that("jobs are watched, cancelled, finished and deleted", {
  job <- motes_submit("fit", model, data, seed = 1)
  seen <- list2env(list(numbers = NULL))
  motes_watch(job, function(event) seen$numbers <- c(seen$numbers, as.numeric(event$number)))
  expect_equal(seen$numbers, seq_len(as.numeric(motes_status(job)$last_event)))
  expect_equal(motes_list(1)$id, job$job_id)
  motes_delete(job)
  expect_error(motes_status(job), class = "motes_not_found")
  endless <- motes_submit("fit", walk, days, method = "pmmh", target_ess = 1e6, seed = 1)
  while (motes_status(endless)$progress$phase != "sampling") Sys.sleep(0.02)
  Sys.sleep(0.3)
  motes_cancel(endless)
  expect_error(motes_result(endless), class = "motes_cancelled")
  expect_true(suppressWarnings(motes_finish(endless))$message$finished_early)
})

test_that("bad input is named, and a token is needed and guarded", {
  expect_error(motes_check("param a ~ normal(0, {b})"), "line 1|:1:", class = "motes_error")
  expect_error(motes_fit(model, data.frame(z = 1, w = 2)), "'y'", class = "motes_invalid_argument")
  expect_error(motes_fit(model, data, chians = 2), "chians")
  expect_error(motes_fit(model, "absent.csv"), "absent.csv")
  expect_warning(motes_fit(model, data, iterations = 10, seed = 1), class = "motes_warning")
  expect_error(motes_client("http://motes.invalid", token = "secret"), "unencrypted")
  private <- motes_local(workers = 1)
  on.exit(motes_close(private))
  stranger <- motes_client(private$url, token = "wrong")
  expect_error(motes_list(client = stranger), class = "motes_unauthenticated")
})
