"""An append to a filter of many groups costs what its own groups do, and changes no answer."""

from pathlib import Path

import pytest
from serving import WALK, Server

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

MODEL = "group g\ntime day\n" + WALK
SETTINGS = {"particles": 100, "seed": 1}


def table(rows):
    return "g,day,y\n" + "".join(f"{g},{day},{(g + day) % 3}\n" for g, day in rows)


def bytes_written(server):
    counts = Path(f"/proc/{server.process.pid}/io").read_text()
    return int(counts.partition("wchar:")[2].split()[0])


def test_an_append_writes_little(server, client):
    job = client.submit("filter", MODEL, table((g, 1) for g in range(10_000)), **SETTINGS)
    job.wait()
    written = []
    for day in range(2, 7):
        before = bytes_written(server)
        job.append(table([(7, day)]))
        written.append(bytes_written(server) - before)
    # The groups' particles take 16 MB. One append may also pay for a checkpoint of the first run.
    assert sorted(written)[2] < 1_500_000


def test_appends_and_forecasts_equal_those_of_one_run(tmp_path):
    first = [(g, 1) for g in range(40)]
    later = [[(3, 2), (39, 2)], [(40, 1), (3, 3), (0, 2)], [(41, 1)], [(40, 2)]]
    with Server(tmp_path) as server, motes.Client(server.address) as client:
        job = client.submit("filter", MODEL, table(first), **SETTINGS)
        for rows in later:
            job.wait()
            server.kill()
            server.start()
            job.append(table(rows))
        whole = client.submit("filter", MODEL, table(sum(later, first)), **SETTINGS)
        assert job.result().log_likelihood == whole.result().log_likelihood
        assert job.result().message.names == whole.result().message.names
        ahead = [client.forecast(each, rows=1, particles=50, seed=2) for each in (job, whole)]
        assert ahead[0].message.states == ahead[1].message.states
        with pytest.raises(motes.MotesError, match="before the last row"):
            job.append(table([(3, 1)]))
