"""The load benchmark's scenario, small: two servers on PostgreSQL, one killed, and the database crashed."""

import sys
from functools import partial
from pathlib import Path

import pytest

from scripts.office_load.scenario import Case, run
from scripts.office_load.servers import Servers
from scripts.village_simulator import simulate

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="reads processor time from /proc")
async def test_no_entry_is_lost_or_doubled_and_every_job_ends_classified(cluster, tmp_path):
    villages = [simulate(50, seed, tapes_per_point=0.5).entries for seed in range(2)]
    data = cluster.new_database()
    postmaster = Path(cluster.sql(data, "SHOW data_directory"), "postmaster.pid")
    with Servers(data, tmp_path, postmaster, partial(cluster.restart, "immediate")) as servers:
        outcome = await run(Case(3, 2), villages, data, servers, tmp_path)
    assert len(outcome.delays) == outcome.events > 100
    assert outcome.failures > 0
    assert sorted(server.process.returncode for server in servers.all) == [-9, 0]
