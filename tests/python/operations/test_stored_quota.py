"""An owner's share of the store."""

import pytest
from serving import WALK, Server

import motes


def test_a_job_past_the_quota_fails_and_deleting_makes_room(tmp_path):
    with Server(tmp_path, "--max-stored=4") as server, motes.Client(server.address) as client:
        first = client.submit("simulate", WALK, rows=100_000)
        first.wait(progress=False)
        second = client.submit("simulate", WALK, rows=100_000)
        with pytest.raises(motes.MotesError, match=r"more than 4 MiB .* --max-stored"):
            second.result(progress=False)
        error = server.call("/v1/datasets", b"1" * (2 << 20), status=429)["error"]
        assert "--max-stored" in error["message"]
        first.delete()
        second.delete()
        assert len(client.simulate(WALK, rows=100_000).simulated) == 100_000
