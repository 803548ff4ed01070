"""From a selection to a checked graph, in bounded pieces.

`reader` leads the way. `scanning` reads nodes and their relationships, `arcs` and `walks` turn
that into arcs for types and for paths, and `query` reads a user's own query, all through
`streaming`. `checks` and `filter_checks` hold what was asked against what is stored, and `counts`
and `memory` say beforehand if it fits.
"""
