"""A script that saves one file of a project from pip's configured indexes: PROJECT FILE_NAME TARGET.

`pip download` runs an sdist's setup.py, so this borrows only pip's index lookup and its session, which
know the user's mirrors, proxies and certificates. pip's internals must stay in a process of their own.
"""

import sys
from pathlib import Path
from typing import Any


def save(project: str, file_name: str, target: str) -> None:
    from pip._internal.commands import create_command

    command: Any = create_command("download")
    with command.main_context():
        options, _ = command.parse_args(["--no-binary=:all:", "--no-input"])
        session = command.get_default_session(options)
        finder = command._build_package_finder(options, session, ignore_requires_python=True)
        for candidate in finder.find_all_candidates(project):
            if candidate.link.filename == file_name:
                # Some servers would label a .tar.gz as compressed in transit, and it would arrive unpacked.
                headers = {"Accept-Encoding": "identity"}
                response = session.get(candidate.link.url_without_fragment, headers=headers, stream=True)
                response.raise_for_status()
                Path(target).write_bytes(response.raw.read())
                return
    sys.exit(f"no index offers {file_name}")


if __name__ == "__main__":
    save(*sys.argv[1:])
