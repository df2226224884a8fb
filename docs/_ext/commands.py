"""The ``command`` directive: run a command of the package, and show it with what it prints."""

import doctest
import shlex
import subprocess
import sys
import tempfile

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.util.docutils import SphinxDirective


class Command(SphinxDirective):
    """The argument is one ``python ...`` command, which runs in an empty folder.

    The content is its output for those who read the source, with ``...`` for whatever may vary. The build
    fails if it does not match, and the page shows the output in full. ``:status:`` is the exit status.
    """

    has_content = True
    required_arguments = 1
    final_argument_whitespace = True
    option_spec = {"status": directives.nonnegative_int}  # noqa: RUF012

    def run(self):
        line, status = " ".join(self.arguments[0].split()), self.options.get("status", 0)
        _, *arguments = shlex.split(line)
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
        if done.returncode != status:
            raise self.error(f"`{line}` ended with status {done.returncode}:\n{done.stderr}")
        printed = done.stderr if status else done.stdout
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        if not doctest.OutputChecker().check_output("\n".join(self.content), printed, flags):
            raise self.error(f"`{line}` printed something else:\n{printed}")
        return [
            nodes.literal_block(line, line, language="sh"),
            nodes.literal_block(printed, printed.rstrip(), language="text"),
        ]


def setup(app):
    app.add_directive("command", Command)
    return {"parallel_read_safe": True}
