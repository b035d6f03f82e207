"""Every kind of job gives the same events and result, whatever dies meanwhile.

MOTES_FAULTS sets the number of faults on PostgreSQL; a quarter as many befall SQLite.
"""

import collections
import contextlib
import itertools
import os
import random
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster import Postgres, Worker
from serving import EXAMPLES, NILE, NILE_DATA, NILE_VALUES, Server

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

FAULTS = int(os.environ.get("MOTES_FAULTS", 16))
LEASE = 0.6
# So many deaths would sooner or later fail an innocent job.
FLAGS = [f"--lease={LEASE}", "--max-tries=1000", "--max-memory=1000"]
HEADER, *ROWS = NILE_DATA.read_bytes().splitlines(keepends=True)


def transcript(job):
    """Ids differ between runs, and so do the hashes of what holds them."""
    events = [*job.watch()]
    assert [event.number for event in events] == [*range(1, len(events) + 1)]
    text = "".join(map(str, [*events, job.result(progress=False).message]))
    return re.sub(r'\b[a-f][0-9a-f]{11}\b|"compare-\w+"', "ID", text)


def single(kind, model=NILE, data=NILE_DATA, **settings):
    return lambda client: transcript(client.submit(kind, model, data, seed=1, **settings))


def appended(kind, **settings):
    def story(client):
        job = client.submit(kind, NILE, HEADER + b"".join(ROWS[:40]), seed=1, **settings)
        for start in (40, 70):
            job.append(HEADER + b"".join(ROWS[start : start + 30]))
        forecast = client.submit("forecast", job_id=job.id, rows=20, seed=1)
        return transcript(job) + transcript(forecast)

    return story


def extended_and_compared(client):
    settings = {"seed": 1, "particles": 200, "warmup": 100, "iterations": 100}
    job = client.submit("fit", NILE, NILE_DATA, **settings)
    job.wait(progress=False)
    story = transcript(job.extend(iterations=100))
    return story + transcript(client.submit("compare", job_ids=[job.id], seed=1))


STORIES = {
    "simulate": single("simulate", EXAMPLES / "linear.ssm", None, rows=5000, set={"a": 0.5}),
    "likelihood": single("likelihood", set=NILE_VALUES, particles=5000, replicates=100),
    "filter": single("filter", set=NILE_VALUES, particles=200_000),
    "smooth": single("smooth", set=NILE_VALUES, method="backward", particles=5000),
    "pimh": single("smooth", set=NILE_VALUES, method="pimh"),
    "pgibbs": single("fit", method="pgibbs", warmup=100, iterations=200),
    "pmc": single("fit", method="pmc"),
    "nuts": single("fit", method="nuts", iterations=3000),
    "lbfgs": single("maximize", method="lbfgs"),
    "liu-west": single("fit", method="liu-west"),
    "maximize": single("maximize", method="search"),
    "open filter": appended("filter", set=NILE_VALUES, particles=20_000),
    "smc2": appended("fit", method="smc2"),
    "pmmh": extended_and_compared,
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("calm"), *FLAGS) as server:
        client = motes.Client(server.address)
        return {name: story(client) for name, story in STORIES.items()}


def restart(victim):
    victim.kill()
    victim.start()


def endure(faults, count, servers, undisturbed):
    """Each story is told again and again, three at a time, until the faults have ended."""
    clients = [motes.Client(server.address, reconnect_timeout=120) for server in servers]
    for client in clients:
        client.list()
    over, turns, told = threading.Event(), itertools.count(), collections.Counter()

    def tell(client):
        while (turn := next(turns)) < len(STORIES) or not over.is_set():
            name = [*STORIES][turn % len(STORIES)]
            lines = STORIES[name](client).splitlines(), undisturbed[name].splitlines()
            for line, expected in itertools.zip_longest(*lines):
                assert line == expected, name
            told[name] += 1

    chance = random.Random(1)
    plan = [*itertools.islice(itertools.cycle(faults), count)]
    chance.shuffle(plan)
    with ThreadPoolExecutor() as threads:
        tellers = [threads.submit(tell, clients[i % len(clients)]) for i in range(3)]
        try:
            for name in plan:
                time.sleep(chance.uniform(0.1, 0.7))
                faults[name](chance)
        finally:
            over.set()
        for teller in tellers:
            teller.result()
    print(dict(collections.Counter(plan)), dict(told))
    assert set(told) == set(STORIES)


def test_on_postgres(tmp_path, undisturbed):
    with contextlib.ExitStack() as stack:
        keep = stack.enter_context
        database = keep(Postgres())
        servers = [keep(Server(tmp_path, *FLAGS, store=database.url, workers=0)) for _ in "ab"]
        workers = [keep(Worker(tmp_path, database.url, *FLAGS)) for _ in "abc"]

        def pause(chance):
            worker = chance.choice(workers).process
            worker.send_signal(signal.SIGSTOP)
            time.sleep(2 * LEASE)
            worker.send_signal(signal.SIGCONT)

        faults = {
            "kill a server": lambda chance: restart(chance.choice(servers)),
            "kill a worker": lambda chance: restart(chance.choice(workers)),
            "pause a worker": pause,
            "restart the database": lambda _: restart(database),
        }
        endure(faults, FAULTS, servers, undisturbed)


def test_on_sqlite(tmp_path, undisturbed):
    with Server(tmp_path, *FLAGS) as server:
        endure({"kill the server": lambda _: restart(server)}, FAULTS // 4, [server], undisturbed)
