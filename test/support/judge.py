"""Imports the modules that its arguments name, and then runs each script that it is sent in a fork of itself.

A script so finds them loaded, and nothing that it does reaches the next one. Requests and replies are lines of JSON.
"""

import importlib
import json
import os
import sys
import tempfile


def next_script():
    """Returns only in a fork, which then ends as any Python does: it closes its files, and prints its traceback."""
    for line in sys.stdin:
        request = json.loads(line)
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr, open(os.devnull) as stdin:
            pid = os.fork()
            if pid == 0:
                for descriptor, file in enumerate([stdin, stdout, stderr]):
                    os.dup2(file.fileno(), descriptor)
                os.chdir(request["folder"])
                return request["code"]
            reply = {"status": os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}
            for name, file in [("stdout", stdout), ("stderr", stderr)]:
                file.seek(0)
                reply[name] = file.read().decode(errors="replace")
        print(json.dumps(reply), flush=True)
    sys.exit()


def main():
    for module in sys.argv[1:]:
        importlib.import_module(module)
    script = compile(next_script(), "<string>", "exec")
    # Every fork would otherwise draw the same numbers.
    sys.modules["numpy"].random.seed()
    for name in [name for name in globals() if not name.startswith("__")]:
        del globals()[name]
    exec(script, globals())


main()
