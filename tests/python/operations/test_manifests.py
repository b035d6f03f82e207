"""What can be checked of the files for Compose and Kubernetes with no engine and no cluster."""

import os
import shutil
import socket

import pytest
import yaml
from cluster import Postgres
from serving import BIN, ROOT, certificate, run


def test_compose_builds_the_image_once_and_before_every_service_that_runs_it():
    services = yaml.safe_load((ROOT / "deploy/compose/compose.yaml").read_text())["services"]
    users = {name: service for name, service in services.items() if service["image"] == "motes"}
    assert [name for name, service in users.items() if "build" in service] == ["server"]
    assert "profiles" not in users.pop("server")
    assert users
    for service in users.values():
        assert service["pull_policy"] == "never"
        assert "server" in service["depends_on"]


@pytest.fixture(scope="module")
def secret():
    """The secret motes-store, for a PostgreSQL that serves TLS on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with Postgres() as database:
        database.kill()
        chain, key = certificate(database.directory, "database")
        shutil.chown(key, database.directory.owner())
        tls = ["--ssl=on", f"--ssl_cert_file={chain}", f"--ssl_key_file={key}"]
        database.url += f"&port={port}"
        database.start(f"--port={port}", "--listen_addresses=127.0.0.1", *tls)
        url = f"postgres://motes@127.0.0.1:{port}/postgres?sslmode=verify-full"
        yield {"url": url, "root.crt": chain.read_text()}


@pytest.mark.parametrize("manifest", ["api.yaml", "workers.yaml"])
def test_a_pod_can_verify_the_database(tmp_path, secret, manifest):
    deployment = next(yaml.safe_load_all((ROOT / "deploy/kubernetes" / manifest).read_text()))
    pod = deployment["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    volumes = {volume["name"]: volume.get("secret", {}) for volume in pod["volumes"]}
    for mount in container["volumeMounts"]:
        if (volume := volumes[mount["name"]]).get("secretName") == "motes-store":
            directory = tmp_path / mount["mountPath"].lstrip("/")
            directory.mkdir(parents=True)
            for item in volume["items"]:
                (directory / item["path"]).write_text(secret[item["key"]])
    environment = os.environ | {"HOME": str(tmp_path)}
    for variable in container["env"]:
        if "value" in variable:
            environment[variable["name"]] = f"{tmp_path}{variable['value']}"
        else:
            environment[variable["name"]] = secret[variable["valueFrom"]["secretKeyRef"]["key"]]
    command = [BIN / "motes-server", "--worker-only", "--exit-when-idle"]
    assert "working on" in run(*command, env=environment, timeout=60)
