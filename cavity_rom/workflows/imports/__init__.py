"""From another program's snapshots to a run.

`sources` reads them, and `transfer` moves them to our nodes. They wait in a `spool` while
`inference` finds the boundary conditions, and `samples` then projects them for the run's `folder`.
`flow` joins these steps for any domain, and `cavity` for Nek5000's square cavity.
"""
