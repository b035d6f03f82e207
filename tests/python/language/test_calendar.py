"""Units of time, dates in models, and forecasts that follow the calendar."""

import numpy as np
import pytest
from helping import csv, error_of, means, normal_log_density, path

Y = [2.738, 0.59, 0.294, -2.197, -0.427, -0.928]
DRIFT = """time date
initial { x ~ normal(0, 3) }
dynamics(step = 1) { d(x) = 0.1 * dW }
observation { y ~ normal(x, 1) }"""


def walk(time, step=1):
    return f"""time {time}
initial {{ x ~ normal(0, 3) }}
transition(step = {step}) {{ x[t] ~ normal(x[t-1], 1) }}
observation {{ y ~ normal(x, 1) }}"""


def rows(*dates):
    return csv(date=dates, y=Y[: len(dates)])


def exact(steps):
    """The log-likelihood of the walk, with rows at these steps."""
    covariance = 9 + np.minimum.outer(steps, steps) + np.eye(len(steps))
    return pytest.approx(normal_log_density(Y[: len(steps)], 0, covariance), abs=1e-9)


@pytest.mark.parametrize(
    "unit, dates, steps",
    [
        ("seconds", ["2024-05-01T12:00:58", "2024-05-01T12:01:01"], [1, 4]),
        ("minutes", ["2024-05-01 23:59", "2024-05-02 00:01"], [1, 3]),
        ("hours", ["2024-05-01 22:00", "2024-05-02 01:00"], [1, 4]),
        ("days", ["2024-02-28", "2024-03-01"], [1, 3]),
        ("weekdays", ["2024-05-02", "2024-05-03", "2024-05-06", "2024-05-08"], [1, 2, 3, 5]),
        ("weeks", ["2020-W52", "2020-W53", "2021-W02"], [1, 2, 4]),
        ("weeks", [202052, 202053, 202102], [1, 2, 4]),
        ("epiweeks", ["2014-W52", "2014-W53", "2015-W01"], [1, 2, 3]),
        ("months", ["2023-12-31", "2024-01-01", "2024-02-15", "2024-04-30"], [1, 2, 3, 5]),
        ("months", [202310, 202311, 202312, 202401, 202402], [1, 2, 3, 4, 5]),
        ("months", ["2000.000", "2000.083", "2000.167", "2000.333"], [1, 2, 3, 5]),
        ("quarters", ["1999Q4", "2000Q1", "2000Q3"], [1, 2, 4]),
        ("years", ["2000-12-31", "2001-01-01", "2003-06-30"], [1, 2, 4]),
        ("rows", ["2024-05-02", "2024-05-03", "2024-05-28"], [1, 2, 3]),
    ],
)
def test_t_counts_the_unit(client, unit, dates, steps):
    result = client.filter(walk(f"date in {unit}"), rows(*dates), method="kalman")
    assert list(result.message.times) == pytest.approx(steps, abs=1e-9)
    assert result.log_likelihood == exact(steps)
    assert result.warnings == []


@pytest.mark.parametrize(
    "time, columns, dates, steps",
    [
        ("year, month in months", {"month": [12, 2]}, ["2020-12-01", "2021-02-01"], [1, 3]),
        ("year, quarter", {"quarter": [4, 1]}, ["2020-10-01", "2021-01-01"], [1, 2]),
        ("year, week in weeks", {"week": [53, 1]}, ["2020-12-28", "2021-01-04"], [1, 2]),
        (
            "year, month, day",
            {"month": [12, 1], "day": [30, 2]},
            ["2020-12-30", "2021-01-02"],
            [1, 4],
        ),
    ],
)
def test_columns_join_into_a_time_and_are_simulated_apart(client, time, columns, dates, steps):
    data = csv(year=[2020, 2021], **columns, y=Y[:2])
    result = client.filter(walk(time), data, method="kalman")
    assert (list(result.message.dates), result.log_likelihood) == (dates, exact(steps))
    again = client.filter(walk(time), client.simulate(walk(time), data).simulated, method="kalman")
    assert list(again.message.dates) == dates


def test_rows_that_share_a_month_count_its_mean_length(client):
    model = DRIFT.replace("time date", "time date in months")
    result = client.filter(model, rows("2024-01-01", "2024-01-11"), method="kalman")
    assert result.message.times[1] == pytest.approx(1 + 10 / (365.25 / 12), abs=1e-4)


@pytest.mark.parametrize(
    "model, dates, future",
    [
        (DRIFT, ["2023-10", "2023-11", "2023-12"], ["2024-01-01", "2024-02-01", "2024-03-01"]),
        (DRIFT, ["2023-10-31", "2023-11-30", "2023-12-31"], ["2024-01-31", "2024-02-29"]),
        (DRIFT, ["2023Q2", "2023Q3", "2023Q4"], ["2024-01-01", "2024-04-01", "2024-07-01"]),
        (DRIFT, ["2021-01-01", "2022-01-01", "2023-01-01"], ["2024-01-01", "2025-01-01"]),
        (walk("date in months"), ["2023-11-15", "2023-12-15"], ["2024-01-15", "2024-02-15"]),
        (walk("date in weekdays"), ["2024-05-01", "2024-05-02"], ["2024-05-03", "2024-05-06"]),
        (
            walk("date", "0.1 / 86400"),
            [f"2024-05-01T12:00:00.{n}00Z" for n in range(2, 8)],
            [f"2024-05-01T12:00:{s}Z" for s in ("00.800", "00.900", "01", "01.100")],
        ),
    ],
)
def test_a_forecast_follows_the_calendar(client, model, dates, future):
    job = client.filter(model, rows(*dates), method="kalman")
    assert list(client.forecast(job, rows=len(future), particles=10).message.dates) == future


@pytest.mark.parametrize("model", [DRIFT, walk("date in rows")])
def test_a_forecast_follows_the_pattern_of_weekdays(client, model):
    days = np.arange("2024-04-01", "2024-05-03", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    job = client.filter(model, csv(date=days, y=np.zeros(len(days))), method="kalman")
    future = client.forecast(job, rows=3, particles=10).message.dates
    assert list(future) == ["2024-05-03", "2024-05-06", "2024-05-07"]


@pytest.mark.parametrize("unit, steps", [("months", [1, 2, 3, 5]), ("rows", [1, 2, 3, 4])])
def test_appended_rows_follow_the_calendar(client, unit, steps):
    job = client.filter(walk(f"date in {unit}"), rows("2023-11-30", "2023-12-31"), method="kalman")
    more = client.append(job, csv(date=["2024-01-02", "2024-03-20"], y=Y[2:4]))
    assert list(more.message.dates) == ["2024-01-02", "2024-03-20"]
    assert more.log_likelihood == exact(steps)


@pytest.mark.parametrize(
    "dates, unit",
    [
        ([202310, 202311, 202312, 202401, 202402], "in months"),
        (["2023-10-01", "2023-11-01", "2023-12-01", "2024-01-01"], "in months"),
        (["2023Q1", "2023Q2", "2023Q3", "2023Q4"], "in quarters"),
    ],
)
def test_steps_of_a_day_through_longer_periods_warn_of_the_unit(client, dates, unit):
    assert unit in client.likelihood(walk("date"), rows(*dates), method="kalman").warnings[-1]


def test_rounded_decimal_years_are_refused_with_the_unit_that_reads_them(client):
    data = rows("2000.000", "2000.083", "2000.167", "2000.250")
    assert "in months" in error_of(client.likelihood, walk("date", "1 / 12"), data)


def test_week_53_of_a_short_iso_year_points_to_epiweeks(client):
    error = error_of(client.check, walk("date", 7), rows("2014-W52", "2014-W53", "2015-W01"))
    assert "52 weeks" in error and "in epiweeks" in error


def test_a_weekend_is_refused_in_weekdays(client):
    error = error_of(client.check, walk("date in weekdays"), rows("2024-05-03", "2024-05-04"))
    assert "row 2 (2024-05-04) is at a weekend" in error


LOCKDOWN = """time date
initial { x = 0 }
transition { x[t] = t >= 2020-03-26 }
observation { y ~ normal(x, 1) }"""


def test_a_date_in_a_model_is_its_t(client):
    job = client.filter(LOCKDOWN, rows("2020-03-23", "2020-03-24"))
    assert list(means(client.append(job, rows("2020-03-25", "2020-03-26")), "x")) == [0, 1]
    assert "model:3:" in error_of(client.filter, LOCKDOWN, rows(1, 2))


@pytest.mark.parametrize("unit", ["days", "rows", "hours"])
def test_the_functions_of_the_calendar(client, unit):
    model = f"""time date in {unit}
output w = day_of_week(t)
output d = day_of_year(t)
output m = month_of_year(t)
observation {{ y ~ normal(0, 1) }}"""
    result = client.simulate(model, rows("2023-12-31", "2024-02-29", "2024-12-31"))
    assert [list(path(result, name)) for name in "wdm"] == [[7, 4, 2], [365, 60, 366], [12, 2, 12]]


WEEKLY = """time day
input mobility
param rate ~ lognormal(5, 2)
initial(at = 0) { X = 0 }
dynamics(step = 1) { arrivals: -> X at rate * mobility }
observation { cases ~ poisson(arrivals) }"""
DAILY_ROWS = csv(day=range(1, 29), mobility=[1] * 28, cases=([None] * 6 + [700]) * 4)


def test_rows_that_empty_a_counter_unobserved_get_a_warning(client):
    (warning,) = client.check(WEEKLY, DAILY_ROWS).warnings
    assert "arrivals" in warning and "counter(window = 7)" in warning


def test_a_window_gives_the_daily_rate_of_weekly_counts(client):
    model = WEEKLY.replace("initial", "counter(window = 7) arrivals\ninitial")
    result = client.fit(model, DAILY_ROWS, seed=1)
    assert result.message.parameters["rate"].mean == pytest.approx(100, abs=1)
    assert result.warnings == []
    overlapping = model.replace("window = 7", "window = 8").replace("at = 0", "at = -1")
    assert "overlap" in error_of(client.check, overlapping, DAILY_ROWS)
