"""Tokens under systemd, whose part is played here: it copies credentials, once, and expands %d."""

import re
import shutil
import ssl
import stat

from pages import blocks, commands
from serving import BIN, Server, certificate, run


def test_a_token_can_be_revoked_from_the_service_that_the_manual_sets_up(tmp_path):
    etc, credentials = tmp_path / "etc", tmp_path / "credentials"
    lines = [line for block in blocks("docs/install.md") for line in commands(block)]
    text = "\n".join(line.replace("/etc/motes", str(etc)) for line in lines if "/etc/motes" in line)
    setup = re.findall(r"^sudo (.*)", text, re.MULTILINE)
    token = run("bash", "-ec", "\n".join([f"PATH={BIN}:$PATH", *setup])).strip()
    assert (etc / "tokens").stat().st_mode & stat.S_IROTH, "the service has a user of its own"
    for made, name in zip(certificate(etc, "server"), ("chain.pem", "key.pem"), strict=True):
        made.rename(etc / name)
    (etc / "flags.toml").write_text("max-rows = 1000\n")

    credentials.mkdir()
    for name, source in re.findall(r"^LoadCredential=(.*):(.*)", text, re.MULTILINE):
        shutil.copy(source, credentials / name)
    flags = re.search(r'"MOTES_FLAGS=(.*)"', text)[1].replace("%d", str(credentials)).split()
    wrapper = ["env", f"CREDENTIALS_DIRECTORY={credentials}"]
    with Server(tmp_path, *flags, wrapper=wrapper) as server:
        server.tls = ssl.create_default_context(cafile=etc / "chain.pem")
        headers = {"Authorization": f"Bearer {token}"}
        server.call("/v1/jobs", headers=headers)
        run("sed", "-i", "/^lab /d", etc / "tokens")
        server.call("/v1/jobs", headers=headers, status=401)
        assert "systemd" not in server.log.read_text()


def test_the_server_warns_of_tokens_that_are_a_credential(tmp_path):
    tokens = f"--tokens={tmp_path}/tokens"
    run(BIN / "motes-server", tokens, "--new-token=lab")
    with Server(tmp_path, tokens, wrapper=["env", f"CREDENTIALS_DIRECTORY={tmp_path}"]) as server:
        assert "a revoked token works until the next restart" in server.log.read_text()
