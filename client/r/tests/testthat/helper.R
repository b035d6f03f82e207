# The mean has the prior N(0, 1), and each value the variance 1.
model <- "param m ~ normal(0, 1)\nobservation { y ~ normal(m, 1) }"
data <- data.frame(y = c(0.5, 1.5, 1, 2))

walk <- "time day
param sd ~ exponential(rate = 1)
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1], sd) }
observation { y ~ normal(x, 1) }"
days <- data.frame(day = as.Date("2024-02-27") + 0:7, y = c(0.3, 1.2, NA, 2.1, 2.9, 2.2, 3.5, 3.1))

kalman <- function(verb, data, ...) verb(walk, data, set = c(sd = 1), method = "kalman", ...)
