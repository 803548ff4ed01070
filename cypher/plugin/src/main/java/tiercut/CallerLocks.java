package tiercut;

import java.util.Map;
import java.util.UUID;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.QueryExecutionException;
import org.neo4j.graphdb.Transaction;

/**
 * Refuses to wait for a worker that the caller itself might block. Neo4j cannot see that deadlock.
 *
 * <p>The public API gives only the number of a transaction's locks. Planning a query takes shared
 * locks on its labels, which block no worker. So the query is planned again in a fresh transaction,
 * and only locks beyond that count are held against the caller.
 */
final class CallerLocks {
    private static final String OWN =
            "SHOW TRANSACTIONS YIELD transactionId, parameters, activeLockCount"
                    + " WHERE parameters.marker = $marker RETURN transactionId, activeLockCount";
    private static final String OTHER =
            "SHOW TRANSACTIONS YIELD transactionId, currentQuery, parameters"
                    + " WHERE transactionId = $id RETURN currentQuery, parameters";

    private CallerLocks() {}

    static void refuse(GraphDatabaseService db, Transaction caller) {
        var own = describe(caller);
        long locks = (Long) own.get("activeLockCount");
        if (locks > 0 && locks > locksOfPlanning(db, own.get("transactionId"))) {
            throw new JobException("The calling transaction holds locks. The worker cannot see its uncommitted"
                    + " changes, and might wait for it for ever. Commit first and call this in a transaction of"
                    + " its own, or use tiercut.submit, which does not wait.");
        }
    }

    private static Map<String, Object> describe(Transaction tx) {
        try (var result = tx.execute(OWN, Map.of("marker", UUID.randomUUID().toString()))) {
            if (!result.hasNext()) {
                throw new JobException("This server does not show the calling transaction, so a wait cannot be"
                        + " made safe. Use tiercut.submit.");
            }
            return result.next();
        }
    }

    private static long locksOfPlanning(GraphDatabaseService db, Object transactionId) {
        try (var tx = db.beginTx()) {
            var caller = db.executeTransactionally(OTHER, Map.of("id", transactionId), result -> result.next());
            String query = String.valueOf(caller.get("currentQuery")).replaceFirst("(?i)^\\s*PROFILE\\b", "");
            var parameters = JobNodes.given(caller.get("parameters") instanceof Map<?, ?> map ? map : null);
            tx.execute("EXPLAIN " + query, parameters).close();
            return (Long) describe(tx).get("activeLockCount");
        } catch (QueryExecutionException unplannable) {
            return 0;
        }
    }
}
