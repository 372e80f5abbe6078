"""Notes for whoever runs the program. They go to standard error, and never into a trial's log."""

import sys

verbose = False


def notice(message: str, **facts: object) -> None:
    """Tell the user something, through the host program's structlog set-up if it has one."""
    import structlog

    if structlog.is_configured():
        logger = structlog.get_logger("arcs_sim")
    else:
        renderer = structlog.dev.ConsoleRenderer(colors=False, sort_keys=False)
        logger = structlog.wrap_logger(structlog.PrintLogger(sys.stderr), processors=[renderer])
    logger.info(message, **facts)


def detail(message: str, **facts: object) -> None:
    """Like `notice`, under `--verbose` only."""
    if verbose:
        notice(message, **facts)
