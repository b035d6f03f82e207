"""Installing the package, the example clients, and the tools that read what Motes writes."""

import json
import shutil
import socket
import subprocess
import sys
import urllib.parse
import urllib.request

import pytest
from serving import BIN, ENDLESS, EXAMPLES, MEAN, NILE, NILE_DATA, ROOT, eventually, run

CLIENTS = EXAMPLES / "clients"


def check_output(output, client):
    assert "R-hat 1." in output or "R-hat 0." in output
    printed = {line.split()[0]: line.split()[1:] for line in output.splitlines()[-2:]}
    for name, row in client.result(client.list()[0].id).parameters.iterrows():
        assert [*map(float, printed[name])] == pytest.approx([row["mean"], row["sd"]])


def test_node(server, client):
    check_output(run("node", CLIENTS / "fit.mjs", NILE, NILE_DATA, server.address), client)


def test_curl(server, client):
    check_output(run(CLIENTS / "fit.sh", NILE, NILE_DATA, server.url), client)


@pytest.mark.slow
def test_go(server, client):
    run(CLIENTS / "go/generate.sh")
    check_output(run("go", "run", ".", NILE, NILE_DATA, server.address, cwd=CLIENTS / "go"), client)


@pytest.mark.slow
def test_r(server, client):
    check_output(run("Rscript", CLIENTS / "fit.R", NILE, NILE_DATA, server.url), client)


@pytest.mark.slow
def test_r_posterior_reads_the_stan_files(tmp_path):
    command = [BIN / "motes", "fit", NILE, NILE_DATA, "--local", "--json", "--out", tmp_path]
    ours = json.loads(run(*command))["parameters"]["level_var"]
    script = """chains <- lapply(Sys.glob("stan_chain_*.csv"), read.csv, comment.char = "#")
    draws <- posterior::extract_variable_matrix(posterior::as_draws_list(chains), "level_var")
    cat(mean(draws), posterior::rhat(draws))"""
    theirs = [*map(float, run("Rscript", "-e", script, cwd=tmp_path).split())]
    assert theirs == pytest.approx([ours["mean"], ours["r_hat"]], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_package_installs(server, tmp_path, source):
    copy = tmp_path / "copy"
    shutil.copytree(ROOT / "proto", copy / "proto")
    generated = shutil.ignore_patterns("v1", "__pycache__", "dist")
    shutil.copytree(ROOT / "client/python", copy / "client/python", ignore=generated)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip = [tmp_path / "venv/bin/pip", "--quiet"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, copy / "client/python")
        run(*pip, "install", *tmp_path.glob("*.whl"))
    else:
        git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
            run(*git, *words)
        run(*pip, "install", f"git+{copy.as_uri()}#subdirectory=client/python")
    script = f"""import motes
m = motes.Client({server.address!r}).fit({MEAN!r}, {{"y": [1, 2, 3]}}, seed=1).message.parameters
print(m["m"].mean, m["m"].mcse)"""
    mean, error = map(float, run(tmp_path / "venv/bin/python", "-c", script).split())
    assert mean == pytest.approx(1.5, abs=4 * error)


@pytest.mark.slow
def test_prometheus_answers_every_panel(server, client, tmp_path):
    job = {"job_name": "motes", "static_configs": [{"targets": [server.http]}]}
    settings = {"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}
    (tmp_path / "settings.yml").write_text(json.dumps(settings))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    flags = [f"--config.file={tmp_path}/settings.yml", f"--storage.tsdb.path={tmp_path}/data"]
    prometheus = subprocess.Popen(["prometheus", *flags, f"--web.listen-address={address}"])
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(query):
        text = urllib.parse.quote(query.replace("$__rate_interval", "1m"))
        try:
            with opener.open(f"http://{address}/api/v1/query?query={text}") as response:
                return json.load(response)["data"]["result"]
        except OSError:
            return []

    try:
        client.submit("fit", NILE, NILE_DATA, **ENDLESS)
        assert eventually(lambda: ask("motes_workers"))[0]["value"][1] == "2"
        for panel in json.loads((ROOT / "deploy/grafana/motes.json").read_text())["panels"]:
            for target in panel["targets"]:
                assert eventually(lambda target=target: ask(target["expr"]))
    finally:
        prometheus.kill()
        prometheus.wait()
