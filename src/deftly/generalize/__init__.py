"""From direct errors to the tables that readers use, and the test of those tables.

| Table              | Formula                 | Fit                   | Test in `validation` | Works on               |
|--------------------|-------------------------|-----------------------|----------------------|------------------------|
| Design factors     | `classic.averaging`     | `classic.factors`     | `as_used`            | One characteristic     |
| Variance functions | `classic.gvf`           | The same              | `as_used`            | One characteristic     |
| Refined model      | `refined.cell_variance` | `refined.three_steps` | `as_used`            | A sample's trial cells |
| One-item factors   | `refined.item_factors`  | The same              | `of_items`           | One characteristic     |

`classic.whole_states` gives the first two for a state's own figures. `by_characteristic` and `by_sample` put all these
in order for the workflow.
"""
