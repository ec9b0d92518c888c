"""An OpenID provider on loopback that lets anyone in. Its one argument is the port."""

import os
import re
import sys

import oidc_provider_mock


def without_stylesheets(response):
    """Its page would ask for one from the internet."""
    if response.mimetype == "text/html":
        response.set_data(re.sub(r"<link[^>]*>", "", response.get_data(as_text=True)))
    return response


if __name__ == "__main__":
    os.environ["AUTHLIB_INSECURE_TRANSPORT"] = "1"
    provider = oidc_provider_mock.app()
    provider.after_request(without_stylesheets)
    provider.run("127.0.0.1", int(sys.argv[1]), use_reloader=False, use_debugger=False)
