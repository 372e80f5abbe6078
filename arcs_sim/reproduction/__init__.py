"""The figures of the ARCS paper, beside ours."""
