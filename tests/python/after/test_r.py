"""The R package, whose own tests are in client/r/tests."""

import os
import shutil

import pytest
from serving import BIN, MEAN, ROOT, Server, certificate, refusal, run

FIT = f'cat(motes::motes_fit("{MEAN}", list(y = 1:3), seed = 1)$parameters$mean)'


def test_it_passes_r_cmd_check(tmp_path):
    variables = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}", "MOTES_URL": ""}
    run("R", "CMD", "build", ROOT / "client/r", cwd=tmp_path)
    [package] = tmp_path.glob("motes_*.tar.gz")
    # With no repository named, the check stays off the network.
    (tmp_path / "profile").write_text("options(repos = character())\n")
    variables["R_PROFILE_USER"] = str(tmp_path / "profile")
    assert "Status: OK" in (
        log := run("R", "CMD", "check", "--no-manual", package, cwd=tmp_path, env=variables)
    ), log
    assert "FAIL 0 | WARN 0 | SKIP 0" in (tmp_path / "motes.Rcheck/tests/testthat.Rout").read_text()


def test_tokens_and_tls(r_library, tmp_path):
    (chain, key), (own, own_key) = certificate(tmp_path, "server"), certificate(tmp_path, "client")
    tokens = f"--tokens={tmp_path}/tokens"
    token = run(BIN / "motes-server", tokens, "--new-token=lab").strip()
    flags = [f"--tls-cert={chain}", f"--tls-key={key}", f"--tls-client-ca={own}", tokens]
    with Server(tmp_path, *flags) as server:
        right = {"MOTES_URL": server.url, "MOTES_TOKEN": token, "MOTES_TLS_CA": str(chain)}
        right |= {
            "MOTES_TLS_CERT": str(own),
            "MOTES_TLS_KEY": str(own_key),
            "R_LIBS": str(r_library),
        }
        assert float(run("Rscript", "-e", FIT, env=os.environ | right)) == pytest.approx(
            1.5, abs=0.1
        )
        for wrong, message in [
            ({"MOTES_TOKEN": "x"}, "token"),
            ({"MOTES_TLS_CA": ""}, "certificate"),
        ]:
            assert message in refusal("Rscript", "-e", FIT, env=os.environ | right | wrong)


@pytest.mark.slow
def test_it_installs_from_a_git_url(server, tmp_path):
    shutil.copytree(ROOT / "client/r", tmp_path / "copy/client/r")
    git = [
        "git",
        "-C",
        tmp_path / "copy",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
    ]
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*git, *words)
    (tmp_path / "library").mkdir()
    variables = os.environ | {"R_LIBS": str(tmp_path / "library"), "MOTES_URL": server.url}
    url = (tmp_path / "copy").as_uri()
    install = f'remotes::install_git("{url}", subdir = "client/r", dependencies = FALSE)'
    run("Rscript", "-e", install, env=variables)
    assert float(run("Rscript", "-e", FIT, env=variables)) == pytest.approx(1.5, abs=0.1)
