"""Write-back: find what differs from the result, and commit exactly that.

`outputs` and `ledger` record what tiercut has written, and `stored_values` what the nodes hold,
which `early_values` has the read fetch. From those `ownership` decides what may be changed, `plan`
lists the changes, `differences` tells who moved, and `writer` commits under a lease while `history`
keeps the record of the run. `staleness` marks an output after a failure, and `partitions` and
`cleaning` remove those that are no longer wanted. `shared_labels` refuses the commonest conflict
early.
"""
