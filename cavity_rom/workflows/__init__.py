"""The work that joins the layers: simulate, build, greedy, import and export."""
