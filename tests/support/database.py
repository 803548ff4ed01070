"""Setting up and looking at a test database, with nothing but the driver."""

from tiercut import Watcher


def empty(driver, rows=10_000):
    """Delete the data. Dropping constraints too would make the server plan every query anew."""
    with driver.session(notifications_min_severity="OFF") as session:
        for match in ("()-[x]->()", "(x)"):
            session.run(
                f"MATCH {match} CALL (x) {{ DELETE x }} IN TRANSACTIONS OF {rows} ROWS"
            ).consume()


class Store:
    """Test graphs have a `name` on each node, and relationships of the type BEAT."""

    def __init__(self, driver):
        self.driver = driver

    def __call__(self, cypher, **parameters):
        def work(tx):
            return tx.run(cypher, parameters).values()

        bookmarks = self.driver.execute_query_bookmark_manager
        with self.driver.session(
            notifications_min_severity="OFF", bookmark_manager=bookmarks
        ) as session:
            return session.execute_write(work)

    def one(self, cypher, **parameters):
        [[value]] = self(cypher, **parameters)
        return value

    def chain(self, names, label="Team", **properties):
        """Nodes that each beat the next, so their ranks are 0, 1, 2, ..."""
        self(
            "UNWIND $names AS name CREATE (n:$($label) {name: name}) SET n += $properties "
            "WITH collect(n) AS nodes UNWIND range(1, size(nodes) - 1) AS i "
            "WITH nodes[i - 1] AS a, nodes[i] AS b CREATE (a)-[:BEAT]->(b)",
            names=list(names),
            label=label,
            properties=properties,
        )

    def chains(self, count, length=3):
        """Many short chains, of teams named 0, 1, 2, ..."""
        for first in range(0, count, 500):
            self(
                "UNWIND range($first, $last) AS c CALL (c) { UNWIND range(0, $length - 1) AS i "
                "CREATE (n:Team {name: c * $length + i}) RETURN collect(n) AS nodes } "
                "UNWIND range(1, $length - 1) AS i WITH nodes[i - 1] AS a, nodes[i] AS b "
                "CREATE (a)-[:BEAT]->(b)",
                first=first,
                last=min(first + 500, count) - 1,
                length=length,
            )

    def link(self, source, target, **properties):
        self(
            "MATCH (a {name: $source}), (b {name: $target}) CREATE (a)-[r:BEAT]->(b) SET r = $p",
            source=source,
            target=target,
            p=properties,
        )

    def change(self, name, clause):
        self(f"MATCH (n {{name: $name}}) {clause}", name=name)

    def values(self, name="agonyRank"):
        return dict(self("MATCH (n) WHERE n[$name] IS NOT NULL RETURN n.name, n[$name]", name=name))

    def labels(self, prefix="Tier"):
        """Each named node's labels with a prefix, as one word."""
        rows = self("MATCH (n) WHERE n.name IS NOT NULL RETURN n.name, labels(n)")
        found = {n: " ".join(sorted(x for x in own if x.startswith(prefix))) for n, own in rows}
        return {name: labels for name, labels in found.items() if labels}

    def data(self):
        """Everything but tiercut's own records."""
        nodes = self(
            "MATCH (n) WHERE none(l IN labels(n) WHERE l STARTS WITH 'Tiercut') "
            "RETURN elementId(n), labels(n), properties(n)"
        )
        arcs = self("MATCH ()-[r]->() RETURN elementId(r), properties(r)")
        return {key: (sorted(labels), held) for key, labels, held in nodes}, dict(arcs)

    def states(self):
        return sorted(state for (state,) in self("MATCH (o:TiercutOutput) RETURN o.state"))

    def count(self, label):
        return self.one("MATCH (n) WHERE $label IN labels(n) RETURN count(n)", label=label)


class When(Watcher):
    """Acts once in a run: at a phase, or at the first progress message with this text."""

    def __init__(self, moment, action, after=0):
        self.moment, self.action, self.after = moment, action, after
        self.acted = False

    def phase(self, name):
        self.progress(name)

    def progress(self, message, done=None, total=None):
        if message == self.moment and (done or 0) >= self.after and not self.acted:
            self.acted = True
            self.action()
