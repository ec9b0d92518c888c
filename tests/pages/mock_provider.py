"""An OpenID provider on loopback, over HTTPS, that lets anyone in. Its arguments are the port and its certificate."""

import re
import sys
import uuid

import oidc_provider_mock

GROUPS = [str(uuid.UUID(int=number)) for number in range(39)]
USERS = {
    "first": {"name": "First user", "groups": [*GROUPS, "analysts"]},
    "second": {"name": "Second user", "groups": ["analysts"]},
    "outsider": {"name": "An outsider", "groups": GROUPS[:3]},
}


def without_stylesheets(response):
    """Its page would ask for one from the internet."""
    if response.mimetype == "text/html":
        response.set_data(re.sub(r"<link[^>]*>", "", response.get_data(as_text=True)))
    return response


if __name__ == "__main__":
    users = [oidc_provider_mock.User(sub=subject, claims=claims) for subject, claims in USERS.items()]
    provider = oidc_provider_mock.app(user_claims=users)
    provider.after_request(without_stylesheets)
    certificate = sys.argv[2], sys.argv[2]
    provider.run("127.0.0.1", int(sys.argv[1]), use_reloader=False, use_debugger=False, ssl_context=certificate)
