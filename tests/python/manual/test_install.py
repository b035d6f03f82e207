"""What `cmake --install` and the Debian package give, away from the checkout."""

import json
import shlex

import pytest
from pages import shell
from serving import BIN, NILE, NILE_DATA, refusal, run


def files(directory):
    found = (path for path in directory.rglob("*") if path.is_file())
    # A package has its libraries one level further down.
    return sorted((path.relative_to(directory).parts[0], path.name) for path in found)


def test_the_package_holds_the_same_and_fits_a_model(prefix, tmp_path):
    run("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("motes_*.deb")
    assert "libgrpc++" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    usr = tmp_path / "root/usr"
    assert files(usr) == files(prefix)
    for name in ("lib/systemd/system/motes.service", "share/motes/proto/motes/v1/service.proto"):
        assert (usr / name).is_file()
    output = shell("motes fit examples/nile.ssm examples/nile.csv --local --json", tmp_path, usr)
    assert json.loads(output)["fit"]["converged"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("motes f", "filter fit forecast finish"),
        ("motes --server host:1 ca", "cancel"),
        ("motes --server ", ""),
        ("motes fit ", ""),
        ("motes fit a b --st", "--start --state-draws"),
        ("motes filter a b --st", ""),
        ("motes fit a b --method p", "pmmh pgibbs pmc"),
        ("motes smooth a b --method two", "two-filter"),
        ("motes filter a b --resampling ", "systematic stratified multinomial residual"),
        ("motes-server --tls-c", "--tls-cert --tls-client-ca"),
    ],
)
def test_completion(prefix, tmp_path, line, expected):
    words = line.split(" ")
    text = f"""source {prefix}/share/bash-completion/completions/{words[0]}
    COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
    _motes {shlex.join([words[0], words[-1], words[-2]])}
    echo "${{COMPREPLY[@]}}"
    """
    assert shell(text, tmp_path, prefix).split() == expected.split()


def test_an_unknown_method_is_bad_usage_and_the_others_are_listed(prefix, tmp_path):
    command = f"motes filter {NILE} {NILE_DATA} --local --method pmmh 2>&1; echo $?"
    message, status = shell(command, tmp_path, prefix).splitlines()
    assert "unknown filter 'pmmh'; the filters are 'bootstrap'" in message
    assert status == "2"


@pytest.mark.parametrize("flags", ["--worker-only --tokens=t", "--http=off --allow-host=a"])
def test_the_server_refuses_a_flag_that_would_do_nothing(flags):
    assert "excludes" in refusal(BIN / "motes-server", "--store=:memory:", *flags.split())
