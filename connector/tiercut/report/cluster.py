"""cluster's page: the flow between the ordered clusters."""

import numpy as np

from tiercut.report.bands import Bands
from tiercut.report.content import Content, share
from tiercut.report.subject import Subject
from tiercut_solvers.cluster.result import ClusterResult


def content(subject: Subject, result: ClusterResult) -> Content:
    bands, graph = Bands(subject, "cluster"), result.graph
    backward = np.flatnonzero(result.group[graph.tail] > result.group[graph.head])
    weight = graph.weight[backward].astype(np.float64)
    return Content(
        lede=_lede(subject, result),
        blocks=[bands.figure("The clusters", backward, weight, level=False), bands.matrix()],
        replaces=("Flow between clusters",),
        columns={"Cluster": result.group},
    )


def _lede(subject: Subject, result: ClusterResult) -> str:
    tail, head, weight = subject.arcs
    order = "Clusters are numbered in the direction of flow."
    meaning = (
        "NMcut is low where little crosses for the clusters' sizes, and little of it backward."
    )
    if not len(tail):
        return f"{order} {meaning}"
    step = np.sign(result.group[head].astype(np.int64) - result.group[tail])
    backward, inside, forward = np.bincount(step + 1, weight, 3).tolist()
    total = backward + inside + forward
    return (
        f"{order} Of all the weight, {share(inside, total)} lies inside a cluster, "
        f"{share(forward, total)} runs forward and {share(backward, total)} backward. "
        f"{meaning}{subject.uncounted}"
    )
