"""Standard errors for every area and item, and direct estimates of any statistic. All take one road:

    records → `cells` → `tally` → `measure` → `figures`

A tally holds `totals`, which a design in `designs` makes. A formula in `statistics` turns them into an estimate and
its moves, `variance` squares those, and `figures` adds a status and one of the `intervals`. Tallies add up, so a
`nation` is done state by state. `areas`, `direct` and `trials` are the road's three users here.
"""
