"""The container's health check: `python -m cea_engine.command.health [PORT]` fails unless the dashboard answers."""

import sys
from http.client import HTTPConnection

from cea_engine.core import settings


def is_healthy(port: int) -> bool:
    connection = HTTPConnection("127.0.0.1", port, timeout=10)
    try:
        connection.request("GET", f"/{settings.base_path()}/_stcore/health".replace("//", "/"))
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


if __name__ == "__main__":
    sys.exit(not is_healthy(int(sys.argv[1]) if sys.argv[1:] else 8501))
