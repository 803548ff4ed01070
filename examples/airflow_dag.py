"""Rank every night, then cut layers along the ranks, through Airflow's Neo4j connection."""

from datetime import timedelta

from airflow.providers.neo4j.hooks.neo4j import Neo4jHook
from airflow.sdk import dag, task
from airflow.sdk.exceptions import AirflowFailException

import tiercut

TEAMS = {"label": "Team", "type": "BEAT"}


@task(retries=2, retry_delay=timedelta(minutes=2))
def solve(problem: str, options: dict) -> dict:
    hook = Neo4jHook("neo4j_default")
    database = hook.get_connection(hook.neo4j_conn_id).schema or None
    with hook.get_conn() as driver, tiercut.Neo4j(driver, database) as db:
        try:
            return getattr(db, problem).write(**options).summary()
        except (tiercut.InputError, tiercut.InfeasibleError) as error:
            raise AirflowFailException(str(error)) from None  # a retry would fail too


@dag(schedule="30 2 * * *", catchup=False, max_active_runs=1)
def team_tiers():
    tiers = solve.override(task_id="tiers")("rank", {**TEAMS, "weight": "margin"})
    bands = solve.override(task_id="bands")("layers", {**TEAMS, "score": "agonyRank"})
    tiers >> bands


team_tiers()
