"""`python -m tests.support.dying_migration PATTERN` migrates, and is killed after such a statement."""

import os
import re
import signal
import sys

from sqlalchemy import Engine, event

from mendwise_service.run.cli import main


@event.listens_for(Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if re.match(sys.argv[1], statement.strip()):
        os.kill(os.getpid(), signal.SIGKILL)


main(["keys", "list"])
