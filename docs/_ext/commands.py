"""The ``commands`` directive: show shell commands of the package, and run them to prove that they work."""

import shlex
import subprocess
import sys
import tempfile

from docutils import nodes
from sphinx.util.docutils import SphinxDirective


class Commands(SphinxDirective):
    """Each line is one ``python ...`` command. They run in an empty folder."""

    has_content = True

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            for line in self.content:
                _, *arguments = shlex.split(line, comments=True)
                done = subprocess.run(
                    [sys.executable, *arguments], cwd=folder, capture_output=True, text=True
                )
                if done.returncode:
                    raise self.error(f"`{line}` ended with status {done.returncode}:\n{done.stderr}")
        text = "\n".join(self.content)
        return [nodes.literal_block(text, text, language="sh")]


def setup(app):
    app.add_directive("commands", Commands)
    return {"parallel_read_safe": True}
