"""A short campaign, run by naming this file. TIERCUT_FULL_CAMPAIGN=SEED makes it 200 jobs."""

import os

from support.job_campaign import QUESTIONS, run_campaign


def test_each_job_is_done_exactly_once_through_faults(own_server, tmp_path):
    if seed := os.environ.get("TIERCUT_FULL_CAMPAIGN"):
        plan = {"jobs": 200, "faults": 30, "server_kills": 3, "seed": int(seed)}
    else:
        plan = {"jobs": 24, "faults": 4, "server_kills": 1, "seed": 1, "questions": QUESTIONS[:2]}
    figures = run_campaign(own_server(), tmp_path, **plan)
    print(*(f"\n| {name} | {count} |" for name, count in sorted(figures.items())))
    assert figures["jobs done exactly once"] == plan["jobs"]
    assert figures["faults that met a running job"] > 0
