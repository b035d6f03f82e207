"""What can be checked of the files for Compose and Kubernetes with no engine and no cluster."""

import yaml
from serving import ROOT


def test_compose_builds_the_image_once_and_before_every_service_that_runs_it():
    services = yaml.safe_load((ROOT / "deploy/compose/compose.yaml").read_text())["services"]
    users = {name: service for name, service in services.items() if service["image"] == "motes"}
    assert [name for name, service in users.items() if "build" in service] == ["server"]
    assert "profiles" not in users.pop("server")
    assert users
    for service in users.values():
        assert service["pull_policy"] == "never"
        assert "server" in service["depends_on"]
