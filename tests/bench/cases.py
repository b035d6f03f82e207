"""The models that are timed, with their data and the parameter values to time them at."""

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"

# Real series that may not be redistributed. Without them, simulated ones stand in.
REAL_DATA = ROOT.parent / "shared" / "data"


@dataclass(frozen=True)
class Case:
    name: str
    data: Path
    columns: list[str]
    parameters: dict[str, float]

    @property
    def model(self) -> Path:
        return EXAMPLES / f"{self.name}.ssm"

    @property
    def settings(self) -> str:
        return ",".join(f"{name}={value}" for name, value in self.parameters.items())

    @cached_property
    def rows(self) -> list[list[float]]:
        return read_columns(self.data, self.columns)


def read_columns(path: Path, columns: list[str]) -> list[list[float]]:
    with path.open(newline="") as file:
        return [[float(row[column]) for column in columns] for row in csv.DictReader(file)]


def real_or_simulated(real: str, model: str) -> Path:
    return REAL_DATA / real if (REAL_DATA / real).exists() else EXAMPLES / f"{model}_simulated.csv"


GROWTH = Case("growth", EXAMPLES / "growth.csv", ["y"], {"state_var": 10, "noise_var": 1})
VOLATILITY = Case(
    "volatility",
    real_or_simulated("gbp_usd_returns.csv", "volatility"),
    ["y"],
    {"mu": -1.5, "rho": 0.9, "sigma": 0.25},
)
SCHOOL_FLU = Case(
    "school_flu",
    real_or_simulated("school_flu.csv", "school_flu"),
    ["in_bed"],
    {"beta": 1.8, "recovery": 0.5, "reported": 0.95, "size": 10},
)
HIDDEN_RENEWAL = Case(
    "hidden_renewal",
    real_or_simulated("nz_covid_100.csv", "hidden_renewal"),
    ["cases"],
    {"sigma": 0.2, "imports": 0.3, "size": 20},
)
LORENZ96 = Case(
    "lorenz96", EXAMPLES / "lorenz96.csv", [f"y[{j}]" for j in range(1, 6)], {"forcing": 8}
)
LINEAR = Case("linear", EXAMPLES / "linear.csv", ["y"], {"a": 0.9, "b": 1})
RENEWAL = Case(
    "renewal", real_or_simulated("nz_covid_100.csv", "renewal"), ["cases"], {"sigma": 0.2}
)
CASES = [GROWTH, VOLATILITY, SCHOOL_FLU, HIDDEN_RENEWAL, LORENZ96]
