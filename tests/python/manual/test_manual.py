"""Runs the manual's commands, models and programs as they are written."""

import csv
import json
import math
import re
import shutil
import sys

import pytest
from cluster import Postgres
from pages import PAGES, blocks, commands, script, shell
from serving import BIN, EXAMPLES, NILE, NILE_DATA, ROOT, certificate, run

OWN_TEST = ["CONTRIBUTING.md", "docs/cpp.md", "docs/operations.md", "docs/tutorial.md"]


def having(language):
    return [page for page in PAGES if any(block.language == language for block in blocks(page))]


def code(page, language):
    return "\n".join(block.text for block in blocks(page) if block.language == language)


@pytest.mark.parametrize("page", PAGES)
def test_every_block_is_of_a_kind_that_is_run_or_is_no_code(page):
    usage = run(ROOT / "run", "help")
    for block in blocks(page):
        assert block.name or block.language in ("sh", "ssm", "python", "r", "text", "ini")
        for line in commands(block):
            assert not line.startswith("./run ") or f"\n  {line.split()[1]} " in usage


@pytest.mark.parametrize("page", [*PAGES, "examples/README.md"])
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", having("ssm"))
def test_models(page, client):
    for block in blocks(page):
        if block.language != "ssm":
            continue
        model = client.check(block.text).model
        # The others need data to run, or have a start that cannot be drawn.
        if not model.inputs and not model.files and "diffuse" not in block.text:
            assert len(client.simulate(block.text, rows=5, seed=1).simulated) == 5


@pytest.mark.parametrize("page", [page for page in having("sh") if page not in OWN_TEST])
def test_commands(page, server, prefix, tmp_path):
    shell(script(page), tmp_path, prefix, MOTES_SERVER=server.address)


def test_the_tutorial_recovers_the_truth_and_foresees_the_peak(server, prefix, tmp_path):
    output = shell(script("docs/tutorial.md"), tmp_path, prefix, MOTES_SERVER=server.address)
    assert "Warning" not in output
    assert "held out" in (tmp_path / "forecast.svg").read_text()
    found = json.loads((tmp_path / "fit/result.json").read_text())["parameters"]
    for name, truth in {"r0": 1.8, "reported": 0.3}.items():
        assert found[name]["lower_95"] < truth < found[name]["upper_95"]
    later = [*csv.DictReader((EXAMPLES / "seir_simulated.csv").read_text().splitlines())][10:18]
    future = csv.DictReader((tmp_path / "future/observations.csv").read_text().splitlines())
    for seen, foreseen in zip(later, future, strict=True):
        assert seen["date"] == foreseen["week_ending"]
        assert float(foreseen["lower_95"]) < float(seen["cases"]) < float(foreseen["upper_95"])


def test_cpp(server, prefix, tmp_path):
    output = shell(script("docs/cpp.md"), tmp_path, prefix, MOTES_SERVER=server.address)
    ahead, mean, log_likelihood = (float(line.split()[1]) for line in output.splitlines()[-3:])
    # The forecast has 1,000 draws of m, whose sd is 0.5, and 10,000 of the noise.
    assert ahead == pytest.approx(1.5, abs=6 * math.sqrt(0.25 / 1000 + 1 / 10_000))
    # The seed is not fixed, so this is six standard errors.
    assert mean == pytest.approx(1.5, abs=6 * 0.5 / math.sqrt(10_000))
    # The two values are normal, with the covariance [[2, 1], [1, 3]]. The error is about 0.003.
    assert log_likelihood == pytest.approx(-math.log(2 * math.pi * 5**0.5) - 0.7, abs=0.015)


def test_operations(prefix, tmp_path):
    for made, name in zip(certificate(tmp_path, "server"), ("chain.pem", "key.pem"), strict=True):
        made.rename(tmp_path / name)
    with Postgres() as database:
        text = re.sub(r"postgres://\S+", f"'{database.url}'", script("docs/operations.md"))
        shell(text, tmp_path, prefix, MOTES_STORE="motes.db")
    assert run("sqlite3", tmp_path / "copy.db", "SELECT count(*) FROM jobs") == "0\n"
    assert "CREATE TABLE motes.jobs" in (tmp_path / "motes.sql").read_text()


def run_page(page, command, directory, prefix, **variables):
    """On a private server, beside the page's files."""
    for block in blocks(page):
        if block.name:
            (directory / block.name).write_text(block.text)
    variables |= {"MOTES_SERVER": "", "MOTES_URL": "", "XDG_STATE_HOME": str(directory)}
    output = shell(command, directory, prefix, **variables)
    if page != "docs/tutorial.md":
        assert "level_var" in output
        return
    assert "r0" in output and "crps" in output
    figures = {path.stem for path in directory.glob("*.png") if path.stat().st_size > 5000}
    assert figures == {"pairs", "check", "scores", "forecast"}


@pytest.mark.parametrize("page", having("python"))
def test_python(page, prefix, tmp_path):
    (tmp_path / "page.py").write_text(code(page, "python"))
    command, source = f"{sys.executable} -B page.py", str(ROOT / "client/python/src")
    run_page(page, command, tmp_path, prefix, PYTHONPATH=source)


@pytest.mark.parametrize("page", having("r"))
def test_r(page, prefix, r_library, tmp_path):
    run(BIN / "motes", "fit", NILE, NILE_DATA, "--local", "--out", tmp_path / "nile-fit")
    (tmp_path / "page.R").write_text(code(page, "r"))
    run_page(page, "Rscript page.R", tmp_path, prefix, R_LIBS=str(r_library))


@pytest.mark.slow
def test_the_contributors_examples_need_no_other_change(tmp_path):
    copy = tmp_path / "copy"
    shutil.copytree(ROOT, copy, symlinks=True, ignore=shutil.ignore_patterns("build", "build-*"))
    for block in blocks("CONTRIBUTING.md"):
        (copy / block.name).write_text(block.text)
    run(copy / "run", "build")

    def motes(verb, model, *flags):
        (tmp_path / "model").write_text(model)
        command = [copy / "build/bin/motes", verb, tmp_path / "model", "-", *flags]
        return json.loads(run(*command, "--seed=1", "--local", "--json", input="y\n1\n2\n"))

    logistic = sum(-y / 2 - 2 * math.log1p(math.exp(-y / 2)) - math.log(2) for y in (1, 2))
    result = motes("likelihood", "observation { y ~ logistic(0, 2) }")
    assert result["log_likelihood"] == pytest.approx(logistic)

    walk = "initial { x = 0 }\ntransition { x[t] ~ normal(x[t-1] + m, 1) }\n"
    walk = f"param m ~ normal(0, 1)\n{walk}observation {{ y ~ normal(x, 1) }}"
    result = motes("likelihood", walk, "--method=ahead", "--set=m=0", "--replicates=200")
    error = result["log_likelihood_standard_error"]
    exact = -math.log(2 * math.pi * 5**0.5) - 0.7
    assert result["log_likelihood"] == pytest.approx(exact, abs=4 * error)

    result = motes("fit", walk, "--method=barker", "--filter=ahead")
    m = result["parameters"]["m"]
    assert (result["method"], result["fit"]["filter"]) == ("barker", "ahead")
    assert m["mean"] == pytest.approx(1.4 / 2.4, abs=4 * m["mcse"])
